import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { csv, Decimal, field, filesByKey, fixedWindows, jsonl, pipeline, PlainDate, schema } from '../../../lib';
import { readFooter } from '../../../lib/formats/parquet/reading/footer';
import { parquet } from '../../../lib/parquet';
import { testStream } from '../../../lib/testing';
import { outputsOf, range, run } from '../../transforms/run';
import { QUICKLY } from '../live';
import { byId, contents, folderWith, FORMATS, read, write } from './fixtures';

const Row = { id: field.int32(), day: field.int32() };
const BY_DAY = { partitionBy: ['day'] };
const rowsOf = (...pairs: number[][]) => pairs.map(([id, day]) => ({ id, day }));

async function groupSizes(path: string): Promise<number[]> {
  const bytes = readFileSync(path);
  const footer = await readFooter({
    name: path,
    size: bytes.length,
    read: async (from, to) => bytes.subarray(from, to),
  });
  return footer.groups.map(({ rows }) => rows);
}

describe.each(FORMATS)('a table of %s', (ending, format) => {
  const part = `part-00000-of-00001.${ending}`;

  test('is replaced whole, replaced by partition, or added to', async () => {
    const table = folderWith({ _notes: 'mine' });
    const after = async (mode: string | undefined, ...pairs: number[][]) => {
      await write(format, table, Row, rowsOf(...pairs), { ...BY_DAY, mode });
      return byId(await read(format, table, Row));
    };
    expect(await after(undefined, [1, 1], [2, 2], [3, 1])).toEqual(rowsOf([1, 1], [2, 2], [3, 1]));
    const first = contents(table);
    expect(Object.keys(first)).toEqual(['_notes', `day=1/${part}`, `day=2/${part}`]);
    expect(await after('append', [4, 1], [5, 3])).toHaveLength(5);
    expect(contents(table)).toMatchObject(first);
    expect(await after('replace-partitions', [6, 1])).toEqual(rowsOf([2, 2], [5, 3], [6, 1]));
    expect(contents(table)[`day=2/${part}`]).toEqual(first[`day=2/${part}`]);
    expect(await after('replace-partitions')).toHaveLength(3);
    expect(await after('replace', [7, 3])).toEqual(rowsOf([7, 3]));
    expect([existsSync(join(table, 'day=1')), existsSync(join(table, '_notes'))]).toEqual([false, true]);
    expect(await after('replace')).toEqual([]);
  });

  test('gives back any value of a partition column, by row and by column', async () => {
    const fields = {
      id: field.int32(),
      name: field.string().nullable().from('the/name'),
      on: field.date(),
      price: field.numeric({ precision: 9, scale: 2 }),
      big: field.int64(),
      is: field.boolean().nullable(),
    };
    const names = [null, '', 'NULL', '__HIVE_DEFAULT_PARTITION__', '..', 'a/b\\c=d%41+', ' é😀\n\u0085 ', '_x'];
    const rows = [...names, ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 10 })].map((name, id) => ({
      id,
      name,
      on: PlainDate.from(`2024-03-0${1 + (id % 2)}`),
      price: Decimal.from('-1.50'),
      big: 2n ** 60n + BigInt(id % 3),
      is: [true, false, null][id % 3],
    }));
    const [first, second] = [folderWith(), folderWith()];
    const options = { schema: schema(fields), partitionBy: ['on', 'name', 'price', 'big', 'is'] };
    await write(format, first, fields, rows, options);
    await run((p) => void p.read(format(first, options)).write(format(second, options)));
    expect(byId(await read(format, second, fields))).toEqual(rows);
    expect(contents(second)).toEqual(contents(first));
  });

  test('is compressed with zstd, and cut into files by size', async () => {
    const table = folderWith();
    const Wide = { ...Row, text: field.string() };
    const rows = range(6000).map((id) => ({ id, day: id % 2, text: String(id).padEnd(500) }));
    const namesWith = async (options: object) => {
      await write(format, table, Wide, rows, { ...BY_DAY, ...options });
      expect(await read(format, join(table, 'day=1'), Wide)).toEqual(rows.filter(({ day }) => day === 1));
      return Object.keys(contents(join(table, 'day=0')));
    };
    expect(await namesWith({ compression: 'zstd' })).toEqual([ending === 'parquet' ? part : `${part}.zst`]);
    expect(await namesWith({ fileSize: '1M' })).toEqual([0, 1].map((n) => `part-0000${n}-of-00002.${ending}`));
  });

  test('takes a stream, which only appends', async () => {
    const table = folderWith();
    const stream = (options = {}) =>
      pipeline((p) => {
        const script = testStream<any>()
          .addAt(1, ...rowsOf([1, 1], [2, 2]))
          .addAt(2, ...rowsOf([3, 1]));
        p.read(script)
          .window(fixedWindows('1m'))
          .write(format(table, { schema: schema(Row), ...BY_DAY, ...options }));
      }).run({}, QUICKLY);
    await stream();
    expect(Object.keys(contents(table))).toHaveLength(2);
    await stream({ mode: 'append' });
    expect(byId(await read(format, table, Row)).map(({ id, day }) => 10 * id + day)).toEqual([11, 11, 22, 22, 31, 31]);
    await expect(stream({ mode: 'replace' })).rejects.toThrow('a stream can only append');
  });
});

test('with no schema, all files of CSV have all columns', async () => {
  const table = folderWith();
  await write(
    csv,
    table,
    undefined,
    [
      { k: 'a', x: 1 },
      { k: null, y: 2 },
      { k: new Date(0), x: 3 },
    ],
    { partitionBy: ['k'] },
  );
  expect(Object.entries(contents(table)).map(([name, bytes]) => `${name.split('/')[0]} ${bytes}`)).toEqual([
    'k=1970-01-01T00%3A00%3A00.000Z x,y\n3,\n',
    'k=__HIVE_DEFAULT_PARTITION__ x,y\n,2\n',
    'k=a x,y\n1,\n',
  ]);
});

test('a mode with no partitionBy writes a folder of files', async () => {
  const table = folderWith();
  for (const id of [1, 2]) await write(jsonl, table, undefined, [{ id }], { mode: 'append' });
  expect(await read(jsonl, table)).toEqual([{ id: 1 }, { id: 2 }]);
});

test('a row that does not fit is refused whole, and makes no folder', async () => {
  const table = folderWith();
  const rows = [{ id: 1, day: 'x' }, { id: 'x', day: 2 }, { id: 1 }, { id: 1, day: 3, more: 1 }, 7, { id: 4, day: 4 }];
  const { bad } = await outputsOf((p) => {
    const bad = p.deadLetters();
    p.create<any>(rows).write(parquet(table, { schema: schema(Row), ...BY_DAY }), { deadLetters: bad });
    return { bad };
  });
  expect(bad.map(({ element }) => element)).toEqual(rows.slice(0, -1));
  expect(Object.keys(contents(table))).toEqual(['day=4/part-00000-of-00001.parquet']);
  const long = [{ day: 'é'.repeat(200), id: 1 }];
  await expect(write(jsonl, table, undefined, long, BY_DAY)).rejects.toThrow('a name of over 255 bytes');
});

test("replace-partitions knows another program's spelling of a folder", async () => {
  const table = folderWith({ 'day=01/city=S%C3%A3o%20Paulo/x.csv': 'id\n1\n', 'day=02/city=x/x.csv': 'id\n2\n' });
  const fields = { ...Row, city: field.string() };
  const row = { id: 3, day: 1, city: 'São Paulo' };
  await write(csv, table, fields, [row], { partitionBy: ['day', 'city'], mode: 'replace-partitions' });
  expect(byId(await read(csv, table, fields))).toEqual([{ id: 2, day: 2, city: 'x' }, row]);
});

test('replace-partitions replaces every folder that is read as null', async () => {
  const table = folderWith({ 'day=NULL/x.csv': 'id\n1\n', 'day=/x.csv': 'id\n2\n' });
  const [fields, rows] = [{ ...Row, day: field.int32().nullable() }, [{ id: 3, day: null }]];
  await write(csv, table, fields, rows, { ...BY_DAY, mode: 'replace-partitions' });
  expect(await read(csv, table, fields)).toEqual(rows);
});

test('no value gives a folder that readers leave out', async () => {
  const table = folderWith();
  const rows = ['a._COPYING_', 'a_$folder$', '.a', '_a'].map((day, id) => ({ id, day }));
  await write(jsonl, table, undefined, rows, BY_DAY);
  expect(byId(await read(jsonl, table))).toEqual(rows);
});

test('replacing a table removes nothing through a link', async () => {
  const [table, archive] = [folderWith({ 'day=2/x.csv': 'id\n2\n' }), folderWith({ 'x.csv': 'id\n1\n' })];
  symlinkSync(archive, join(table, 'day=1'));
  await expect(write(csv, table, Row, rowsOf([3, 3]), BY_DAY)).rejects.toThrow('a symbolic link');
  expect(byId(await read(csv, table, Row))).toEqual(rowsOf([1, 1], [2, 2]));
});

test('replacing a table keeps what another sink of the job writes in it', async () => {
  const table = folderWith();
  await run((p) => {
    p.create(rowsOf([1, 1])).write(csv(join(table, 'late=true'), BY_DAY));
    p.create(rowsOf([2, 2])).write(csv(table, BY_DAY));
  });
  expect(byId(await read(csv, table, Row))).toEqual(rowsOf([1, 1], [2, 2]));
});

test('a job can replace the table that it reads', async () => {
  const table = folderWith({ 'day=1/a.csv': 'id\n1\n', 'day=1/b.csv': 'id\n2\n' });
  await run((p) => void p.read(csv(table)).write(csv(table, BY_DAY)));
  expect(contents(table)).toEqual({ 'day=1/part-00000-of-00001.csv': Buffer.from('id\n1\n2\n') });
});

test.each<[Record<string, string>, object, string]>([
  [{ 'thesis.csv': '' }, {}, 'it holds thesis.csv, which is no part of a table'],
  [{ 'src/part-1.csv': '' }, {}, 'no part of a table'],
  [{ 'part-time.csv': '' }, {}, 'no part of a table'],
  [{ 'part-1.md': '' }, {}, 'no part of a table'],
  [{ 'data_2023.csv': '' }, {}, 'no part of a table'],
  [{ '202401_1.csv': '' }, {}, 'no part of a table'],
  [{ 'rate=0.1/model.pt': '' }, {}, 'no part of a table'],
  [{ '_delta_log/0.json': '', 'part-0.parquet': '' }, {}, 'Delta Lake keeps a log of its files'],
  [{ 'day=2/x.snappy.parquet': '' }, { mode: 'append' }, 'is Parquet, and not CSV'],
  [{ 'month=1/x.csv': '' }, { mode: 'append' }, 'is partitioned by "month", and not by "day"'],
  [{ 'day=1/id=2/x.csv': '' }, { mode: 'replace-partitions' }, 'is partitioned by "day", "id"'],
  [{}, { partitionBy: ['dya'] }, 'partitionBy names "dya", but the schema has "id", "day"'],
  [{}, { partitionBy: ['id', 'day'] }, 'leaves no field'],
  [{}, { partitionBy: 'day' }, 'must be distinct names of fields'],
  [{}, { mode: 'overwrite' }, "must be 'replace', 'replace-partitions' or 'append'"],
])('a folder of %j is left alone by %j', async (files, options, message) => {
  const table = folderWith(files);
  await expect(write(csv, table, Row, rowsOf([1, 1]), { ...BY_DAY, ...options })).rejects.toThrow(message);
  expect(Object.keys(contents(table))).toEqual(Object.keys(files));
});

describe('rows in rotation', () => {
  test('give one row group for each of 1,100 names, in their order', async () => {
    const out = folderWith();
    const pairs = range(11_000).map((id) => [`${id % 1100}.parquet`, { id, day: 0 }]);
    await run(
      (p) => void p.create<any>(pairs).write(filesByKey(out, (path) => parquet(path, { schema: schema(Row) }))),
    );
    for (const name of Object.keys(contents(out))) expect(await groupSizes(join(out, name))).toEqual([10]);
    expect((await read(parquet, join(out, '7.parquet'))).map(({ id }) => id)).toEqual(
      range(10).map((n) => 7 + 1100 * n),
    );
  });

  test('keep nested values through small and large pieces, in groups of even size', async () => {
    const table = folderWith();
    const fields = {
      ...Row,
      text: field.string().nullable(),
      lists: field.array(field.array(field.row({ is: field.boolean(), n: field.int64().nullable() })).nullable()),
    };
    const item = fc.record({ is: fc.boolean(), n: fc.option(fc.bigInt(-9n, 9n)) }, { noNullPrototype: true });
    const samples = fc.sample(fc.array(fc.option(fc.array(item, { maxLength: 3 })), { maxLength: 3 }), {
      seed: 2,
      numRuns: 97,
    });
    const rows = range(3000).map((id) => ({
      id,
      day: id % 3,
      text: id % 7 === 0 ? null : 'x'.repeat(id % 3 === 0 && id < 300 ? 40_000 : id % 11),
      lists: samples[id % 97],
    }));
    await write(parquet, table, fields, rows, { ...BY_DAY, rowGroupRows: 300 });
    expect(await read(parquet, table, fields)).toEqual(rows.toSorted((a, b) => a.day - b.day));
    expect(await groupSizes(join(table, 'day=1/part-00000-of-00001.parquet'))).toEqual([250, 250, 250, 250]);
  });
});
