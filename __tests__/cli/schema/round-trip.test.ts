import { parquet } from '../../../lib/parquet';
import { newPath } from '../../formats/parquet/fixtures';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { describeWithPyarrow, pyarrow } from '../../servers/pyarrow';
import { run } from '../../transforms/run';
import { printed } from './printed';

/** Reads a file and writes it again, with the schema that the command prints. */
async function copyOf(path: string, settings = {}) {
  const [{ schema, source }, copy] = [await printed(path), newPath()];
  await run((p) => void p.read<any>(source).write(parquet(copy, { schema })), settings);
  return copy;
}

const inDuckdb = (path: string) =>
  duckdb(`set timezone = 'UTC'; select typeof(columns(*)) || ' ' || coalesce(columns(*)::varchar, '') from '${path}'`);

const TABLE = `
from datetime import date, datetime, time
from decimal import Decimal as D
from uuid import UUID
def column(type, *values): return pa.array([(values + (None,))[i % (len(values) + 1)] for i in range(40)], type)
ticks = (0, -1, 1_709_647_200_123, -86_400_001)
flat = {
  'small': column(pa.decimal128(5, 2), D('999.99'), D('-0.01'), D('0')),
  'medium': column(pa.decimal128(18, 4), D('99999999999999.9999'), D('-12.5'), D('-900719925474.0993')),
  'large': column(pa.decimal128(38, 18), D('-99999999999999999999.999999999999999999'), D('0.000000000000000001'), D('1.5')),
  'day': column(pa.date32(), date(1, 1, 1), date(2024, 2, 29), date(9999, 12, 31)),
  'time_ms': column(pa.time32('ms'), 0, 86_399_999),
  'time_us': column(pa.time64('us'), 1, 86_399_999_999),
  'time_ns': column(pa.time64('ns'), 1, 86_399_999_999_999),
  **{f'{unit}_{tz}': column(pa.timestamp(unit, tz), *ticks) for unit in ('ms', 'us', 'ns') for tz in (None, 'UTC')},
  'far': column(pa.timestamp('us'), datetime(9999, 12, 31, 23, 59, 59, 999999), datetime(1, 1, 1, 0, 0, 0, 1)),
  'last_ns': column(pa.timestamp('ns'), 2 ** 63 - 2, -9 * 10 ** 18),
  'id': pa.ExtensionArray.from_storage(pa.uuid(), column(pa.binary(16), UUID(int=1).bytes, UUID(int=2 ** 128 - 1).bytes)),
  'count': column(pa.uint64(), 0, 2 ** 63, 2 ** 64 - 1),
}
nested = {
  'prices': column(pa.map_(pa.string(), pa.decimal128(20, 2)), [], [('b', D('123456789012345678.90')), ('a', None)]),
  'by_day': column(pa.map_(pa.date32(), pa.list_(pa.timestamp('ns'))), [(date(2024, 3, 5), [1, None]), (date(2024, 3, 6), [])]),
  'row': column(pa.struct([('at', pa.time64('us')), ('m', pa.map_(pa.uint64(), pa.int32()))]), {'at': 5, 'm': [(2 ** 64 - 1, 1)]}, {}),
}`;

describeWithPyarrow('a file of pyarrow has the same types and values after a round trip', () => {
  const differences = (a: string, b: string) =>
    pyarrow(`a, b = pq.read_table('${a}'), pq.read_table('${b}')
print(json.dumps([f'{name}: {a[name].type}, {b[name].type}' for name in a.column_names if not a[name].equals(b[name])]))`);

  test.each([
    ['by column, with decimals as bytes', 'flat', '', {}],
    ['by column, with decimals as integers', 'flat', 'store_decimal_as_integer=True, use_dictionary=False', {}],
    ['by row', 'flat', "data_page_version='2.0', row_group_size=7", { optimize: false }],
    ['with maps', '{**flat, **nested}', '', {}],
    ['with 76 digits', "{'huge': column(pa.decimal256(76, 38), D('-' + '9' * 38 + '.' + '9' * 38), D(1))}", '', {}],
    ['as INT96', "{'at': flat['ns_None']}", 'use_deprecated_int96_timestamps=True', {}],
  ])('%s', async (name, columns, options, settings) => {
    const path = newPath();
    pyarrow(`${TABLE}\npq.write_table(pa.table(${columns}), '${path}', store_schema=False, ${options})`);
    const copy = await copyOf(path, settings);
    expect(differences(path, copy)).toEqual([]);
    // DuckDB reads INT96 in microseconds, and has no decimals of 76 digits.
    if (!/INT96|76/.test(name)) expect(inDuckdb(copy)).toEqual(inDuckdb(path));
  });
});

describeWithDuckdb('a file of DuckDB', () => {
  test('has the same types and values after a round trip', async () => {
    const path = newPath();
    duckdb(`copy (select (n / 7)::decimal(4, 1) a, (n * 1e13 + 0.25)::decimal(18, 2) b, (n * 1e30)::decimal(38, 0) c,
      date '1969-12-01' + n::int d, time '01:02:03.456789' e, timetz '01:02:03+00' f, make_timestamp(n * 999999999999) g,
      to_timestamp(n / 1000) h, make_timestamp_ns(n) i, epoch_ms(n)::timestamp_ms j, md5(n::text)::uuid k,
      18446744073709551615::ubigint - n::ubigint l, map {n: date '2024-03-05', -1: null} m, n::tinyint o, n::smallint p
      from range(60) t(n)) to '${path}'`);
    expect(inDuckdb(await copyOf(path))).toEqual(inDuckdb(path));
  });
});
