import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { field, schema } from '../../../lib';
import { readFooter } from '../../../lib/formats/parquet/reading/footer';
import { parquet } from '../../../lib/parquet';
import { outputsOf, run } from '../../transforms/run';
import { Id, ids, newPath, read, spelled, write } from './fixtures';

async function groupSizes(path: string) {
  const bytes = readFileSync(path);
  const { groups } = await readFooter({ name: path, size: bytes.length, read: async (a, b) => bytes.subarray(a, b) });
  return groups.map(({ rows }) => rows);
}

describe('a row that does not fit', () => {
  const fields = {
    id: field.byte(),
    items: field.array(field.row({ price: field.decimal(), tag: field.string().nullable() })),
    size: field.float(),
    at: field.datetime(),
  };
  const options = { schema: schema(fields), decimals: { 'items[].price': { precision: 4, scale: 2 } } };
  const item = { price: '99.99', tag: null };
  const good = { id: 1, items: [item, item], size: 0.5, at: new Date(0) };

  test.each<[unknown, string]>([
    [{ ...good, id: 128 }, 'Field id is byte, but holds 128'],
    [{ ...good, items: [item, null] }, 'Field items[] is row, but holds null'],
    [{ ...good, items: [item, { ...item, price: '0.001' }] }, '2 digits before the point and 2 after it'],
    [{ ...good, items: [{ ...item, price: '-100' }] }, 'but holds "-100"'],
    [{ ...good, items: [{ ...item, price: 1.5 }] }, 'is decimal, but holds 1.5'],
    [{ ...good, items: [{ ...item, tag: '😀'[0] }] }, 'half of a surrogate pair'],
    [{ ...good, items: [{ price: '1' }] }, 'Field items[].tag is string, but holds undefined'],
    [{ ...good, size: 1e39 }, 'Field size is float'],
    [{ ...good, at: new Date(NaN) }, 'an invalid Date'],
    [{ ...good, extra: 1 }, 'Field extra is not in the schema'],
    ['text', 'must be an object'],
  ])('is refused, and leaves nothing in the file (%#)', async (bad, message) => {
    const path = newPath();
    const { messages } = await outputsOf((p) => {
      const letters = p.deadLetters();
      p.impulse()
        .flatMap((): any[] => [good, bad, good])
        .write(parquet(path, options), { deadLetters: letters });
      return { messages: letters.map((letter) => letter.error.message) };
    });
    expect(messages).toEqual([expect.stringContaining(message)]);
    expect(spelled(await read(path, fields))).toEqual(spelled([good, good]));
  });

  test('fails the job, which leaves the earlier file and nothing else', async () => {
    const path = await write(Id, ids(2), {}, join(newPath('folder'), 'rows.parquet'));
    await expect(write(Id, [...ids(50), { id: 'x' }], { rowGroupRows: 2 }, path)).rejects.toThrow('holds "x"');
    expect(await read(path, Id)).toEqual(ids(2));
    expect(readdirSync(dirname(path))).toEqual(['rows.parquet']);
  });
});

test('a row is taken as it was when it was written', async () => {
  const fields = { at: field.datetime(), bytes: field.bytes(), list: field.array(field.int32()) };
  const path = newPath();
  await run((p) => {
    const row = { at: new Date(0), bytes: Uint8Array.of(0), list: [0] };
    p.impulse()
      .parDo(function* () {
        for (const n of [1, 2]) {
          row.at.setTime((row.bytes[0] = row.list[0] = n));
          yield row;
        }
      })
      .write(parquet(path, { schema: schema(fields) }));
  });
  const expected = [1, 2].map((n) => ({ at: new Date(n), bytes: Uint8Array.of(n), list: [n] }));
  expect(spelled(await read(path, fields))).toEqual(spelled(expected));
});

test('decimals take the scale of their column, floats 32 bits, and columns their given names', async () => {
  const fields = { price: field.decimal().from('Price'), wide: field.decimal(), size: field.float() };
  const rows = [{ price: '-001.5000000000000', wide: '9'.repeat(76), size: 0.1 }];
  const path = await write(fields, rows, { decimals: { wide: { precision: 76, scale: 0 } } });
  expect(await read(path)).toEqual([{ Price: '-1.500000000', wide: '9'.repeat(76), size: Math.fround(0.1) }]);
});

test('a row group ends at its number of rows, or sooner if they are large', async () => {
  const [small, large] = [newPath(), newPath()];
  const Blob = schema({ bytes: field.bytes() });
  await run((p) => {
    const rows = p.impulse().flatMap(() => ids(5));
    rows.write(parquet(small, { schema: schema(Id), rowGroupRows: 2 }));
    rows.map(() => ({ bytes: new Uint8Array(4 * 2 ** 20) })).write(parquet(large, { schema: Blob }));
  });
  expect(await groupSizes(small)).toEqual([2, 2, 1]);
  expect(await groupSizes(large)).toEqual([4, 1]);
});

test('shards keep the order, and replace those of an earlier run', async () => {
  const pattern = join(newPath('folder'), 'part-*.parquet');
  const shards = () => readdirSync(dirname(pattern)).filter((name) => !name.startsWith('.'));
  await write(Id, ids(90), { shards: 3, rowGroupRows: 10 }, pattern);
  expect(shards()).toEqual([0, 1, 2].map((n) => `part-0000${n}-of-00003.parquet`));
  expect(await read(pattern, Id)).toEqual(ids(90));
  await write(Id, [], {}, pattern);
  expect(shards()).toEqual(['part-00000-of-00001.parquet']);
  expect(await read(pattern, Id)).toEqual([]);
});

test.each<[string, object, string]>([
  ['a.parquet', { schema: undefined }, 'Give parquet() a schema'],
  ['a.parquet.gz', {}, 'compressed inside'],
  ['a.parquet', { shards: 2 }, 'put a * in'],
  ['a.parquet', { compression: 'lzo' }, "'snappy', 'gzip', 'zstd' or 'none'"],
  ['a.parquet', { delimiter: ',' }, 'has no option delimiter'],
  ['a.parquet', { rowGroupRows: 0 }, 'an integer from 1'],
  ['a.parquet', { decimals: { id: { precision: 2, scale: 3 } } }, 'no larger a scale'],
  ['a.parquet', { decimals: { id: { precision: 3, scale: 2 } } }, '"id", which is no decimal field'],
])('%s with %j is refused', async (name, options, message) => {
  const path = newPath(name);
  await expect(write(Id, ids(1), options, path)).rejects.toThrow(message);
  expect(existsSync(path)).toBe(false);
});

test('a schema in place of the options is refused', () => {
  expect(() => parquet('a', schema(Id) as any)).toThrow('A schema goes in { schema }');
});
