import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { z } from 'zod';
import { csv, field, jsonl, schema, text, wholeFiles } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { outputsOf } from '../../transforms/run';
import { folderWith, FORMATS, put, read, write } from './fixtures';

const Id = { id: field.int32() };
const Row = { day: field.int32(), id: field.int32(), city: field.string().nullable() };

describe.each(FORMATS)('a folder of %s', (ending, format) => {
  async function table(files: Record<string, number[]>) {
    const folder = folderWith();
    for (const [name, ids] of Object.entries(files)) {
      await write(
        format,
        join(folder, `${name}.${ending}`),
        Id,
        ids.map((id) => ({ id })),
      );
    }
    return folder;
  }
  const days = () =>
    table({ 'day=1/city=a%2Fb%3A%C3%A9 100%/x': [1, 2], 'day=2/city=__HIVE_DEFAULT_PARTITION__/x': [3] });
  const rows = [
    { day: 1, id: 1, city: 'a/b:é 100%' },
    { day: 1, id: 2, city: 'a/b:é 100%' },
    { day: 2, id: 3, city: null },
  ];

  test('gives its folders as typed columns, in the order of the schema, and leaves out what Spark does', async () => {
    const folder = await days();
    for (const name of [
      '_SUCCESS',
      '_temporary/0/x',
      'day=1/.x.crc',
      '.hive-staging/x',
      'x._COPYING_',
      'day=1_$folder$',
    ])
      put(join(folder, name), 'junk');
    expect(JSON.stringify(await read(format, folder, Row))).toBe(JSON.stringify(rows));
    expect(await read(format, `${folder}/day=*`, Row)).toEqual(rows);
    expect(await read(format, `${folder}/day=2/`, Row)).toEqual(rows.slice(2));
    expect(await read(format, `${folder}/*/*/*.${ending}`, Row)).toEqual(rows);
    expect(await read(format, [`${folder}/day=2`, folder], Row)).toEqual([rows[2], rows[0], rows[1]]);
    expect(await read(format, folder, { when: field.int64().from('Day') })).toEqual(
      [1n, 1n, 2n].map((when) => ({ when })),
    );
  });

  test('gives its folders with no schema, and to a validator', async () => {
    const folder = await days();
    const typed = ending === 'csv' ? String : Number;
    expect(await read(format, folder)).toEqual(rows.map((row) => ({ ...row, day: typed(row.day), id: typed(row.id) })));
    const validated = await read(format, folder, undefined, { schema: z.object({ day: z.coerce.number() }) });
    expect(validated).toEqual([{ day: 1 }, { day: 1 }, { day: 2 }]);
  });

  test('names the file of each record', async () => {
    const folder = await table({ a: [1], b: [2] });
    const files = ['a', 'b'].map((name) => join(folder, `${name}.${ending}`));
    for (const fields of [undefined, { ...Id, from: field.string() }])
      expect((await read(format, folder, fields, { fileColumn: 'from' })).map((row) => row.from)).toEqual(files);
    await expect(read(format, folder, Id, { fileColumn: 'id' })).rejects.toThrow('must be a field.string()');
  });

  test('reports a wrong value with its file', async () => {
    const folder = await table({ 'day=1/x': [1], 'day=soon/x': [2] });
    await expect(read(format, folder, Row)).rejects.toThrow(
      `day=soon/x.${ending}: The partition column day is int32, but holds "soon".`,
    );
    await expect(read(format, await days(), { city: field.string() })).rejects.toThrow(/holds null.*nullable/s);
  });

  test.each(['', '/*/*/*'])('does not read the folders that a filter rules out, in TABLE%s', async (pattern) => {
    const folder = await days();
    put(join(folder, `day=3/city=x/x.${ending}`), '"junk');
    const source = format(folder + pattern, { schema: schema(Row) });
    const kept = (keep: (row: any) => boolean, optimize = true) =>
      outputsOf((p) => ({ rows: p.read(source).filter(keep) }), { optimize });
    expect((await kept((row) => row.id > 1 && row.day < 3)).rows).toEqual(rows.slice(1));
    expect((await kept((row) => row.city === 'none')).rows).toEqual([]);
    expect((await kept((row) => [1, 2].includes(row.day))).rows).toEqual(rows);
    expect((await kept((row) => row.city !== null && row.city.slice(1).startsWith('/b'))).rows).toHaveLength(2);
    await expect(kept((row) => row.id > 1 || row.day < 3)).rejects.toThrow('day=3');
    await expect(kept((row) => row.day < 3, false)).rejects.toThrow('day=3');
  });

  test("lets a table's folder overrule a column, and a column overrule any other folder", async () => {
    const folder = await table({ 'id=7/x': [1] });
    const kept = async (path: string) =>
      (
        await outputsOf((p) => ({
          rows: p.read(format(path, { schema: schema(Id) })).filter((row: any) => row.id < 5),
        }))
      ).rows;
    expect([await read(format, folder, Id), await kept(folder)]).toEqual([[{ id: 7 }], []]);
    expect(await kept(`${folder}/*/*`)).toEqual([{ id: 1 }]);
  });

  test('gives null for a nullable field that a file lacks', async () => {
    const folder = await table({ a: [1] });
    const Later = {
      note: field.string().nullable(),
      ...Id,
      tags: field.array(field.string()).nullable(),
      at: field.row({ x: field.int64(), y: field.datetime() }).nullable(),
    };
    const later = { note: 'new', id: 2, tags: ['t'], at: { x: 1n, y: new Date(5) } };
    await write(format, join(folder, `b.${ending}`), Later, [later]);
    expect(await read(format, folder, Later)).toEqual([{ note: null, id: 1, tags: null, at: null }, later]);
    await expect(read(format, folder, { ...Later, note: field.string() })).rejects.toThrow(/note/);
  });

  test('is read by a glob that also matches its marker', async () => {
    for (const name of ['day=1/a', 'a']) {
      const folder = await table({ [name]: [1] });
      put(join(folder, '_SUCCESS'), '');
      expect(await read(format, join(folder, '*'), Id)).toEqual([{ id: 1 }]);
    }
  });

  test('is empty only if it is marked as a finished table', async () => {
    expect(await read(format, folderWith({ _SUCCESS: '' }), Id)).toEqual([]);
    await expect(read(format, folderWith({ '.hidden': '' }), Id)).rejects.toThrow('the folder has no data files');
  });
});

test('text and whole files come from folders too', async () => {
  const folder = folderWith({ 'a=1/x.gz': gzipSync('one\n'), 'b.txt': 'two', _SUCCESS: '' });
  expect(await read((path) => text(path), folder)).toEqual(['one', 'two']);
  expect((await read((path) => text(path, { fileColumn: 'file' }), folder))[1]).toEqual({
    line: 'two',
    file: join(folder, 'b.txt'),
  });
  expect(await read((path) => wholeFiles(path), folder)).toHaveLength(2);
});

test('a bad record in a partition has its line, and odd records get the folder too', async () => {
  const folder = folderWith({ 'day=4/x.jsonl': '{"id":1}\n{"id":"2"}\n{"id":"x"}\n{"id":4}\n' });
  const { rows, bad } = await outputsOf((p) => {
    const bad = p.deadLetters();
    const odd = (row: any) => (row.id === 4 ? row.city.length : row);
    return {
      rows: p.read(jsonl(folder, { schema: schema(Row) }), { deadLetters: bad }).map(odd, { deadLetters: bad }),
      bad,
    };
  });
  expect(rows).toEqual([1, 2].map((id) => ({ day: 4, id, city: null })));
  expect(bad.map((letter) => letter.position.line)).toEqual([3, 4]);
});

test("CSV with no header takes its folders' fields from them, and a header that fits nothing stays an error", async () => {
  const bare = folderWith({ 'day=4/x.csv': '1,Rome\n' });
  expect(await read(csv, bare, Row, { header: false })).toEqual([{ day: 4, id: 1, city: 'Rome' }]);
  await expect(read(csv, folderWith({ 'day=4/x.csv': 'Title\nid\n1\n' }), Row)).rejects.toThrow('skipLines: 1');
  const Loose = { a: field.string().nullable(), b: field.string().nullable() };
  await expect(read(csv, folderWith({ 'x.csv': '1,2\n3,4\n' }), Loose)).rejects.toThrow('has no column "a", "b"');
  await expect(read(csv, folderWith({ 'x.csv': 'a,title\na,b\n1,2\n' }), Loose)).rejects.toThrow('skipLines: 1');
});

test('a list must have paths, and a sink takes none', async () => {
  expect(() => csv([])).toThrow('an empty list');
  expect(() => csv(['a', '-'])).toThrow('standard input');
  await expect(write(csv, ['a', 'b'] as any, Id, [])).rejects.toThrow('a sink takes one path');
});

describe('Parquet files that differ', () => {
  async function table(...files: [fields: any, row: unknown][]) {
    const folder = folderWith();
    for (const [at, [fields, row]] of files.entries())
      await write(parquet, join(folder, `${at}.parquet`), fields, [row]);
    return folder;
  }

  test('have one form with no schema', async () => {
    const folder = await table(
      [
        { id: field.int32(), x: field.int32(), y: field.boolean().nullable() },
        { id: 1, x: 1, y: null },
      ],
      [
        { id: field.int64(), x: field.double(), y: field.string(), z: field.string() },
        { id: 2n, x: 0.5, y: 'y', z: 'z' },
      ],
    );
    const last = { id: 2n, x: 0.5, y: 'y', z: 'z' };
    expect(await read(parquet, folder)).toEqual([{ id: 1n, x: 1, y: null, z: null }, last]);
    expect(await read(parquet, `${folder}/*`)).toEqual([{ id: 1n, x: 1, y: null }, last]);
  });

  test('are refused, with both files and the column, if no type holds both', async () => {
    const folder = await table([Id, { id: 1 }], [{ id: field.string() }, { id: 'a' }]);
    await expect(read(parquet, folder)).rejects.toThrow(
      /1\.parquet: its column "id" is string, but in .*0\.parquet it is int32/,
    );
    await expect(read(parquet, folder, Id)).rejects.toThrow(
      /1\.parquet: its column "id" is string, but the field is int32/,
    );
  });

  test('may have a column of nulls of any type, and lack a member of a struct', async () => {
    const Old = { list: field.int32().nullable(), items: field.array(field.row(Id)), at: field.row(Id).nullable() };
    const Item = field.row({ added: field.string().nullable(), ...Id });
    const New = { list: field.array(field.string()).nullable(), items: field.array(Item), at: Item.nullable() };
    const folder = await table(
      [Old, { list: null, items: [{ id: 1 }], at: { id: 2 } }],
      [Old, { list: null, items: [], at: null }],
    );
    expect(await read(parquet, folder, New)).toEqual([
      { list: null, items: [{ added: null, id: 1 }], at: { added: null, id: 2 } },
      { list: null, items: [], at: null },
    ]);
    const source = parquet(folder, { schema: schema(New) });
    const { added } = await outputsOf((p) => ({
      added: p.read(source).map((row) => (row.at ? row.at.added : 'none')),
    }));
    expect(added).toEqual([null, 'none']);
  });
});
