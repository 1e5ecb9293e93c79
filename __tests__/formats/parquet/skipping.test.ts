import { statSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { field } from '../../../lib';
import { rowConsumer } from '../../../lib/plan/batches';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { Id, ids, newPath, otherWriter, scan, spelled, write } from './fixtures';

/** Reads with a filter that keeps the rows whose `id` is `wanted`, and skips whatever bounds let it. */
async function find(path: string, fields: any, wanted: any) {
  const found: unknown[] = [];
  let [given, skipped] = [0, 0];
  const isWanted = (id: any) => Object.is(id instanceof Date ? +id : id, wanted);
  const consumer = rowConsumer(fields, (row) => void (given++, isWanted(row.id) && found.push(row)));
  const result = await scan(path, fields, {
    ...consumer,
    skipping: {
      fields: ['id'],
      trySkip(rows, boundsOf) {
        const bounds = boundsOf('id');
        if (!bounds) return false;
        const { min, max, hasNulls, mayBeNaN } = bounds;
        if (wanted === null ? hasNulls : Number.isNaN(wanted) ? mayBeNaN : wanted >= min && wanted <= max) return false;
        skipped += rows;
        return true;
      },
    },
  });
  return { ...result, found, given, skipped };
}

test('row groups that are ruled out are not fetched', async () => {
  const fields = { ...Id, text: field.string() };
  const rows = ids(2000).map(({ id }) => ({ id, text: `row ${id}` }));
  const path = await write(fields, rows, { rowGroupRows: 100 });
  const result = await find(path, fields, 1234);
  expect(result).toMatchObject({ found: [rows[1234]], given: 100, skipped: 1900 });
  expect(result.bytesRead).toBeLessThan(statSync(path).size / 15);
  expect(await find(path, fields, -1)).toMatchObject({ skipped: 2000, bytesRead: 0 });
});

test('bounds never rule out a value that is there', async () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '\0', 'é', '\uffff', '😀'), maxLength: 6 });
  const types: [any, fc.Arbitrary<any>][] = [
    [field.boolean(), fc.boolean()],
    [field.int32(), fc.integer()],
    [field.int64(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    [field.float(), fc.float()],
    [field.double(), fc.oneof(fc.double(), fc.constantFrom(0, -0, NaN, Infinity))],
    [field.string(), text],
    [field.datetime(), fc.integer().map((time) => new Date(time * 7))],
  ];
  const columns = fc
    .constantFrom(...types)
    .chain(([type, values]) => fc.tuple(fc.constant(type), fc.array(fc.option(values), { minLength: 6 })));
  let skipped = 0;
  const property = fc.asyncProperty(columns, async ([type, values]) => {
    const fields = { id: type.nullable() };
    const path = await write(
      fields,
      values.map((id) => ({ id })),
      { rowGroupRows: 3 },
    );
    const keys = values.map((id) => (id instanceof Date ? +id : id));
    for (const key of keys) {
      const result = await find(path, fields, key);
      expect(result.found).toHaveLength(keys.filter((other) => Object.is(other, key)).length);
      expect(result.given + result.skipped).toBe(values.length);
      skipped += result.skipped;
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 40, endOnFailure: true });
  expect(skipped).toBeGreaterThan(500);
});

test('a bad row is still reported from a row group that is ruled out', async () => {
  const rows = ids(300).map(({ id }) => ({ id, size: id === 150 ? 999 : id === 250 ? null : 1 }));
  const path = await write({ ...Id, size: field.int32().nullable() }, rows, { rowGroupRows: 100 });
  const { bad, given, skipped } = await find(path, { ...Id, size: field.byte() }, -1);
  expect(bad).toEqual([151, 251]);
  expect(given + skipped).toBe(298);
});

test('a page index leaves the other pages of a row group unfetched', async () => {
  const data = ids(40_000).map(({ id }) => id);
  const indexed = { nullable: false, columnIndex: true, offsetIndex: true, encoding: 'PLAIN' };
  const columnData = [
    { name: 'id', type: 'INT32', data, ...indexed },
    { name: 'text', type: 'STRING', data: data.map((id) => `${id}`.padEnd(100)), ...indexed },
  ];
  const path = newPath();
  const options = { columnData, codec: 'UNCOMPRESSED', pageSize: 8000, rowGroupSize: data.length };
  writeFileSync(path, Buffer.from((await otherWriter()).parquetWriteBuffer(options)));
  const { found, given, skipped, bytesRead } = await find(path, { ...Id, text: field.string() }, 31_234);
  expect(found).toEqual([{ id: 31_234, text: '31234'.padEnd(100) }]);
  expect(given + skipped).toBe(data.length);
  expect(given).toBeLessThanOrEqual(2000);
  expect(bytesRead).toBeLessThan(statSync(path).size / 8);
});

test('only the wanted members of a struct are fetched, and strings come as dictionary ids', async () => {
  const fields = { user: field.row({ bio: field.string(), city: field.string() }) };
  const rows = ids(1000).map(({ id }) => ({ user: { bio: `${id}`.padEnd(200), city: id % 2 ? 'Oslo' : 'Lima' } }));
  const columns: unknown[] = [];
  const { bytesRead } = await scan(await write(fields, rows, { compression: 'none' }), fields, {
    fields: { user: field.row({ city: field.string() }) },
    emit(batch) {
      for (const { texts, ids } of (batch.columns[0] as any).columns) columns.push([texts.count, ...ids.slice(0, 3)]);
      return undefined;
    },
  });
  // Each task wrote a row group.
  expect(new Set(columns.map(String))).toEqual(new Set(['2,0,1,0']));
  expect(bytesRead).toBeLessThan(500 * columns.length);
});

describeWithDuckdb("DuckDB's bounds", () => {
  test('rule out row groups, but never a NaN', async () => {
    const path = newPath();
    duckdb(
      `copy (select if(range = 5000, 'nan', range::double) as id from range(8192)) to '${path}' (row_group_size 2048)`,
    );
    const fields = { id: field.double() };
    expect(spelled((await find(path, fields, NaN)).found)).toEqual(spelled([{ id: NaN }]));
    const { found, skipped } = await find(path, fields, 7);
    expect(found).toEqual([{ id: 7 }]);
    expect(skipped).toBeGreaterThanOrEqual(4096);
  });
});
