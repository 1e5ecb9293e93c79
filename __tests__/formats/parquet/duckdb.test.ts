import { Decimal, field, Instant, PlainDate, PlainDateTime, PlainTime } from '../../../lib';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { Id, ids, newPath, read, readWithLetters, spelled, write } from './fixtures';

const date = (text: string) => new Date(text);
const bytes = (...values: number[]) => Uint8Array.from(values);
const same = (...texts: string[]) => texts.map((text): [unknown, string] => [text, `'${text}'`]);
const exact = (type: { from(text: string): unknown }, ...texts: string[]) =>
  texts.map((text): [unknown, string] => [type.from(text), `'${text}'`]);
const numbers = (...values: (number | bigint)[]) =>
  values.map((value): [unknown, string] => [value, Object.is(value, -0) ? `'-0.0'` : `'${value}'`]);

/** A field, its type in DuckDB, and values as each side spells them. */
const TYPES: Record<string, [field: any, type: string, values: [unknown, string][]]> = {
  boolean: [field.boolean(), 'BOOLEAN', [true, false].map((value) => [value, String(value)])],
  byte: [field.byte(), 'TINYINT', numbers(-128, 0, 127)],
  int16: [field.int16(), 'SMALLINT', numbers(-32768, 32767)],
  int32: [field.int32(), 'INTEGER', numbers(-(2 ** 31), 2 ** 31 - 1)],
  int64: [field.int64(), 'BIGINT', numbers(-(2n ** 63n), 2n ** 53n + 1n, 2n ** 63n - 1n)],
  float: [field.float(), 'FLOAT', numbers(Math.fround(0.1), 2 ** -149, 3.4028234663852886e38, NaN, -Infinity)],
  double: [field.double(), 'DOUBLE', numbers(0.1, -0, 5e-324, -Number.MAX_VALUE, NaN, Infinity)],
  small: [field.decimal(), 'DECIMAL(9,2)', same('9999999.99', '-0.01', '0.00')],
  medium: [field.decimal(), 'DECIMAL(18,0)', same('999999999999999999', '-9007199254740993')],
  large: [field.decimal(), 'DECIMAL(38,9)', same(`-${'9'.repeat(29)}.999999999`, '0.000000001', '128.000000000')],
  string: [field.string(), 'VARCHAR', [...same('', 'é😀', '\ufeffmark', '\uffff', 'z'.repeat(99)), ['\0', 'chr(0)']]],
  bytes: [
    field.bytes(),
    'BLOB',
    [
      [bytes(), `''`],
      [bytes(0, 128, 255), `unhex('0080ff')`],
    ],
  ],
  datetime: [
    field.datetime(),
    'TIMESTAMP WITH TIME ZONE',
    [
      [date('0000-01-01T00:00Z'), `'0001-01-01 (BC) 00:00:00+00'`],
      [date('1969-12-31T23:59:59.999Z'), `'1969-12-31 23:59:59.999+00'`],
      [date('9999-12-31T23:59:59.999Z'), `'9999-12-31 23:59:59.999+00'`],
    ],
  ],
  uint64: [field.uint64(), 'UBIGINT', numbers(0n, 2n ** 63n, 2n ** 64n - 1n, 5n)],
  cents: [field.numeric({ precision: 9, scale: 2 }), 'DECIMAL(9,2)', exact(Decimal, '9999999.99', '-0.01', '0.00')],
  long: [
    field.numeric({ precision: 18 }),
    'DECIMAL(18,0)',
    exact(Decimal, '999999999999999999', '-7', '-9007199254740993'),
  ],
  wide: [
    field.numeric({ precision: 38, scale: 9 }),
    'DECIMAL(38,9)',
    exact(Decimal, `-${'9'.repeat(29)}.999999999`, '0.000000001', '128.000000000'),
  ],
  day: [field.date(), 'DATE', exact(PlainDate, '0001-01-01', '1969-12-31', '2024-02-29', '9999-12-31')],
  clock: [field.time(), 'TIME', exact(PlainTime, '00:00', '12:00:00.000001', '23:59:59.999999')],
  instant: [
    field.timestamp(),
    'TIMESTAMP WITH TIME ZONE',
    exact(Instant, '0001-01-01T00:00:00.000001Z', '1969-12-31T23:59:59.999999Z', '9999-12-31T23:59:59.999999Z'),
  ],
  local: [
    field.timestamp({ unit: 'ns', utc: false }),
    'TIMESTAMP_NS',
    exact(PlainDateTime, '1969-12-31T23:59:59.999999999', '2024-03-05T14:00:00.000000001', '2262-01-01T00:00:00'),
  ],
  uuid: [field.uuid(), 'UUID', same('00000000-0000-0000-0000-000000000001', 'ffffffff-0000-4000-8000-0123456789ab')],
  map: [
    field.map(field.string(), field.date().nullable()),
    'MAP(VARCHAR, DATE)',
    [
      [new Map(), 'map {}'],
      [
        new Map([
          ['b', PlainDate.from('2024-03-05')],
          ['a', null],
        ]),
        `map {'b': date '2024-03-05', 'a': null}`,
      ],
    ],
  ],
  lists: [
    field.array(field.array(field.int32().nullable()).nullable()),
    'INTEGER[][]',
    [[], [[]], [null], [[null]], [[1, null, 2], null, [], [3]]].map((value) => [value, JSON.stringify(value)]),
  ],
  rows: [
    field.row({ n: field.int64().nullable(), items: field.array(field.row({ s: field.string() }).nullable()) }),
    'STRUCT(n BIGINT, items STRUCT(s VARCHAR)[])',
    [
      [{ n: null, items: [] }, '{n: null, items: []}'],
      [{ n: 1n, items: [{ s: 'a' }, null] }, `{n: 1, items: [{s: 'a'}, null]}`],
    ],
  ],
};

const NEWER = ['uint64', 'cents', 'long', 'wide', 'day', 'clock', 'instant', 'local', 'map'];

const columns = Object.entries(TYPES).map(([name, [type, sqlType, values]]) => ({
  name,
  type,
  sqlType,
  at: (id: number) => values[id % (values.length + 1)] ?? [null, 'null'],
}));
const fields = { ...Id, ...Object.fromEntries(columns.map(({ name, type }) => [name, type.nullable()])) };
const decimals = { small: { precision: 9, scale: 2 }, medium: { precision: 18, scale: 0 } };
const rowsUpTo = (length: number) =>
  ids(length).map(({ id }) => ({ id, ...Object.fromEntries(columns.map(({ name, at }) => [name, at(id)[0]])) }));
const tableUpTo = (length: number) =>
  `create table expected (id integer, ${columns.map(({ name, sqlType }) => `"${name}" ${sqlType}`)});
   insert into expected values ${ids(length).map(({ id }) => `(${id}, ${columns.map(({ at, sqlType }) => `(${at(id)[1]})::${sqlType}`)})`)}`;

function fromDuckdb(query: string, options = '', before = '') {
  const path = newPath();
  duckdb(`${before}; copy (${query}) to '${path}' (format parquet${options})`);
  return path;
}

describeWithDuckdb('DuckDB reads our Parquet', () => {
  test.each([
    ['snappy', 8, 1000],
    ['snappy', 200, 1000],
    ['gzip', 200, 30],
    ['zstd', 200, 70],
    ['none', 20, 1],
  ])('with equal types and values: %s, %d rows in groups of %d', async (compression, length, rowGroupRows) => {
    const path = await write(fields, rowsUpTo(length), { decimals, compression, rowGroupRows });
    const types = duckdb(`from (describe from '${path}')`).map((column) => column.column_type);
    expect(types).toEqual(['INTEGER', ...columns.map(({ sqlType }) => sqlType)]);
    const asText = 'select columns(*)::varchar from';
    const expected = duckdb(`${tableUpTo(length)}; ${asText} expected`);
    expect(expected).toHaveLength(length);
    expect(duckdb(`${asText} '${path}'`)).toEqual(expected);
  });

  test('and finds every value, although it skips row groups by their statistics', async () => {
    const path = await write(fields, rowsUpTo(42), { decimals, rowGroupRows: 3 });
    const conditions = columns.flatMap(({ name, sqlType, at }) =>
      ids(7).map(({ id }) => `"${name}" ${at(id)[0] === null ? 'is null' : `= (${at(id)[1]})::${sqlType}`}`),
    );
    const counts = (table: string) =>
      `select ${conditions.map((each) => `(select count(*) from ${table} where ${each})`)}`;
    const [expected] = duckdb(
      `${tableUpTo(42)}; create view counts as ${counts('expected')}; select [*columns(*)] as n from counts`,
    );
    expect(duckdb(`create view counts as ${counts(`'${path}'`)}; select [*columns(*)] as n from counts`)).toEqual([
      expected,
    ]);
  });

  test('with no rows, and as shards of which some are empty', async () => {
    const empty = await write(fields, []);
    expect(duckdb(`select count(*) as n, max(id) as id from '${empty}'`)).toEqual([{ n: 0, id: null }]);
    const shards = await write(Id, ids(3), { shards: 5 }, newPath('*.parquet'));
    expect(duckdb(`from '${shards}' order by id`)).toEqual(ids(3));
  });
});

describeWithDuckdb("We read DuckDB's Parquet", () => {
  test.each(
    ['uncompressed', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw']
      .map((codec) => `, compression ${codec}`)
      .concat(', parquet_version v2', ', parquet_version v2, dictionary_size_limit 0', ', dictionary_size_limit 0'),
  )('with equal values%s', async (options) => {
    const path = fromDuckdb('from expected', options, tableUpTo(100));
    expect(spelled(await read(path, fields))).toEqual(spelled(rowsUpTo(100)));
    // Without a schema, a column is read as one of the first release's fields.
    const isOld = ([name]: [string, unknown]) => !NEWER.includes(name);
    const old = (rows: object[]) => spelled(rows.map((row) => Object.fromEntries(Object.entries(row).filter(isOld))));
    const narrow = fromDuckdb(
      `select * exclude (${NEWER.map((name) => `"${name}"`)}) from expected`,
      options,
      tableUpTo(100),
    );
    expect(old(await read(narrow))).toEqual(old(rowsUpTo(100)));
  });

  test('in many row groups, and with no rows', async () => {
    expect(await read(fromDuckdb('select range::int as id from range(9000)', ', row_group_size 2048'), Id)).toEqual(
      ids(9000),
    );
    expect(await read(fromDuckdb('select 1 as id where false'), Id)).toEqual([]);
  });

  test('in the types that we do not write', async () => {
    const path = fromDuckdb(`select 255::utinyint as u8, 4294967295::uinteger as u32, (2 ** 62)::ubigint as u64,
      date '1969-12-31' as day, timestamp_s '2024-03-05 14:00:01' as s, timestamp_ms '2024-03-05 14:00:01.5' as ms,
      time '23:59:59.000001' as "time", time '24:00' as midnight, '00112233-4455-6677-8899-aabbccddeeff'::uuid as uuid,
      'b'::enum('a', 'b') as choice, '{"n": 9007199254740993}'::json as json, map {1: 'a', 2: null} as map`);
    expect(spelled(await read(path))).toEqual(
      spelled([
        {
          u8: 255,
          u32: 4294967295,
          u64: 2n ** 62n,
          day: date('1969-12-31'),
          s: date('2024-03-05T14:00:01Z'),
          ms: date('2024-03-05T14:00:01.5Z'),
          time: '23:59:59.000001',
          midnight: '24:00:00.000000',
          uuid: '00112233-4455-6677-8899-aabbccddeeff',
          choice: 'b',
          json: '{"n": 9007199254740993}',
          map: [
            { key: 1, value: 'a' },
            { key: 2, value: null },
          ],
        },
      ]),
    );
  });

  test.each([
    ['timestamp', '1969-12-31T23:59:59.999999'],
    ['timestamp_ns', '1969-12-31T23:59:59.999000001'],
  ])('and refuse a %s finer than a millisecond, unless told to drop or keep the digits', async (type, text) => {
    const path = fromDuckdb(`select '${text}'::${type} as t`);
    await expect(read(path, { t: field.datetime() })).rejects.toThrow(new RegExp(`${text}Z[^]*dropSubMilliseconds`));
    expect((await read(path, { t: field.datetime() }, { dropSubMilliseconds: true }))[0].t.getTime()).toBe(-1);
    expect(await read(path, { t: field.string() })).toEqual([{ t: `${text}Z` }]);
  });

  test.each<[string, any, unknown]>([
    ['5::bigint', field.byte(), 5],
    ['5', field.int64(), 5n],
    ['5::decimal(38, 0)', field.int32(), 5],
    ['0.3::decimal(30, 20)', field.double(), 0.3],
    ['18446744073709551615::ubigint', field.decimal(), '18446744073709551615'],
    [`date '2024-03-05'`, field.string(), '2024-03-05'],
    [`'abc'::blob`, field.string(), 'abc'],
  ])('and convert %s for another field', async (value, type, expected) => {
    expect(spelled(await read(fromDuckdb(`select ${value} as v`), { v: type }))).toEqual(spelled([{ v: expected }]));
  });

  test.each<[string, any, string]>([
    ['128', field.byte(), '"128"'],
    ['9007199254740993', field.double(), '"9007199254740993"'],
    ['9223372036854775808::ubigint', field.int64(), '"9223372036854775808"'],
    ['1e300::double', field.float(), '"1e+300"'],
    [`'infinity'::date`, field.datetime(), 'days from 1970'],
    [`'infinity'::timestamp`, field.datetime(), 'microseconds from 1970'],
    [`unhex('ff')`, field.string(), '"/w=="'],
    ['[1, null]', field.array(field.int32()), 'Column v[] is int32, but holds null'],
    ['null::struct(a int)', field.row({ a: field.int32().nullable() }), 'Column v is row, but holds null'],
  ])('and make a bad row of %s where it would change', async (value, type, message) => {
    const { rows, letters } = await readWithLetters(fromDuckdb(`select ${value} as v`), { v: type });
    expect(rows).toEqual([]);
    expect(letters.map((letter: any) => letter.error.message)).toEqual([expect.stringContaining(message)]);
  });
});
