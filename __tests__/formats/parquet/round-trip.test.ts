import fc from 'fast-check';
import { field, schema } from '../../../lib';
import { parquetSettings } from '../../../lib/formats/parquet/options';
import { parquetWriting } from '../../../lib/formats/parquet/writing/format';
import { read, scan, spelled, write } from './fixtures';

type Typed = { field: any; values: fc.Arbitrary<unknown> };

const integers = (bits: number) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
const years = { min: new Date('0000-01-01T00:00Z'), max: new Date('9999-12-31T23:59:59.999Z'), noInvalidDate: true };
const SCALARS: Typed[] = [
  { field: field.boolean(), values: fc.boolean() },
  { field: field.byte(), values: integers(8) },
  { field: field.int16(), values: integers(16) },
  { field: field.int32(), values: integers(32) },
  { field: field.int64(), values: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n) },
  { field: field.float(), values: fc.float() },
  { field: field.double(), values: fc.oneof(fc.double(), fc.constantFrom(0, -0, NaN)) },
  { field: field.decimal(), values: fc.stringMatching(/^(-?[1-9]\d{0,28}|0)\.\d{9}$/) },
  { field: field.string(), values: fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('', '\ufeffa')) },
  { field: field.bytes(), values: fc.uint8Array() },
  { field: field.datetime(), values: fc.date(years) },
];
const names = fc.uniqueArray(fc.constantFrom('a', 'A', 'a.b', 'list', 'element', 'é "', '__proto__', 'toString'), {
  minLength: 1,
  maxLength: 4,
});

function rowTypes(depth: number): fc.Arbitrary<Typed & { fields: object }> {
  return names.chain((keys) =>
    fc.tuple(...keys.map(() => types(depth))).map((members) => {
      const named = (items: unknown[]): any => Object.fromEntries(items.map((item, at) => [keys[at], item]));
      const fields = named(members.map((member) => member.field));
      return { fields, field: field.row(fields), values: fc.tuple(...members.map(({ values }) => values)).map(named) };
    }),
  );
}

function types(depth: number): fc.Arbitrary<Typed> {
  const list = (item: Typed) => ({ field: field.array(item.field), values: fc.array(item.values, { maxLength: 3 }) });
  const nested = depth === 0 ? [] : [types(depth - 1).map(list), rowTypes(depth - 1)];
  return fc
    .tuple(fc.oneof(fc.constantFrom(...SCALARS), ...nested), fc.boolean())
    .map(([type, isNullable]) =>
      isNullable ? { field: type.field.nullable(), values: fc.option(type.values) } : type,
    );
}

test('rows of any schema read back as they were written, with the schema and without', async () => {
  const tables = rowTypes(3).chain(({ fields, values }) =>
    fc.record({
      fields: fc.constant(fields),
      distinct: fc.array(values, { maxLength: 12 }),
      // Repeats bring in dictionaries and runs.
      copies: fc.constantFrom(1, 9),
      rowGroupRows: fc.constantFrom(5, 1000),
      compression: fc.constantFrom('snappy', 'gzip', 'zstd', 'none'),
    }),
  );
  const property = fc.asyncProperty(tables, async ({ fields, distinct, copies, rowGroupRows, compression }) => {
    const rows = Array.from({ length: copies }, () => distinct).flat();
    const path = await write(fields, rows, { rowGroupRows, compression });
    expect(spelled(await read(path, fields))).toEqual(spelled(rows));
    expect(spelled(await read(path))).toEqual(spelled(rows));
  });
  await fc.assert(property, { seed: 6, numRuns: 60, endOnFailure: true });
});

const encoderOf = (fields: any, rowGroupRows?: number) =>
  parquetWriting(parquetSettings('a', { schema: schema(fields), rowGroupRows })).encoder(() => {});

test('batches give the same bytes as their rows, in the same row groups', async () => {
  const tables = rowTypes(1)
    .filter(({ fields }) => encoderOf(fields).batches!(fields as any) !== undefined)
    .chain(({ fields, values }) =>
      fc.tuple(fc.constant(fields as any), fc.array(values, { minLength: 1, maxLength: 12 })),
    );
  const limits = fc.tuple(fc.constantFrom(1, 9), fc.constantFrom(7, 1000), fc.constantFrom(1, 300, 1e6));
  const property = fc.asyncProperty(tables, limits, async ([fields, distinct], [copies, groupRows, fullBytes]) => {
    const rows = Array.from({ length: copies }, () => distinct).flat();
    const [byRow, byBatch] = [encoderOf(fields, groupRows), encoderOf(fields, groupRows)];
    const expected = rows.flatMap((row) => (byRow.add(row) >= fullBytes ? byRow.take().toString('hex') : []));
    const blocks: string[] = [];
    const encode = byBatch.batches!(fields)!;
    await scan(await write(fields, rows), fields, {
      fields,
      emit(batch, from, to) {
        while (from < to) {
          const { end, waiting } = encode(batch, from, to, fullBytes);
          if (waiting >= fullBytes) blocks.push(byBatch.take().toString('hex'));
          from = end;
        }
        return undefined;
      },
    });
    expect([...blocks, byBatch.take().toString('hex')]).toEqual([...expected, byRow.take().toString('hex')]);
    expect(byBatch.finish()).toEqual(byRow.finish());
  });
  await fc.assert(property, { seed: 6, numRuns: 60, endOnFailure: true });
});

test('batches are taken only if no row of theirs could be refused', () => {
  const takes = (own: any, given: any) => encoderOf(own).batches!(given) !== undefined;
  const [a, b] = [field.int32(), field.string()];
  expect(takes({ a: a.nullable(), b }, { b, a })).toBe(true);
  for (const given of [{ a: a.nullable(), b }, { a }, { a, b, c: a }, { a: b, b }])
    expect(takes({ a, b }, given)).toBe(false);
  expect(takes({ a: field.decimal() }, { a: field.decimal() })).toBe(false);
});

test('columns of many pages stay in step', async () => {
  const fields = { id: field.int32(), text: field.string().nullable(), list: field.array(field.string()) };
  const rows = Array.from({ length: 5000 }, (_, id) => ({
    id,
    text: id % 7 === 0 ? null : String(id).repeat(400),
    list: Array.from({ length: id % 4 }, (_, at) => `${id}:${at}`.repeat(200)),
  }));
  expect(JSON.stringify(await read(await write(fields, rows), fields))).toBe(JSON.stringify(rows));
});

test('rows in lists keep their fields, whatever those are called', async () => {
  const names = ['__proto__', '"});', '1', '\u2028'];
  const fields = { list: field.array(field.row(Object.fromEntries(names.map((name) => [name, field.int32()])))) };
  const rows = [{ list: [Object.fromEntries(names.map((name, at) => [name, at]))] }];
  expect(spelled(await read(await write(fields, rows), fields))).toEqual(spelled(rows));
});
