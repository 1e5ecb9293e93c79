import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { z } from 'zod';
import { jsonl } from '../../../lib/connectors/files/jsonl';
import { field } from '../../../lib/schema/field';
import { printJson } from '../../../lib/schema/json-print';
import { schema } from '../../../lib/schema/schema';
import { jsonPrinter } from '../../../lib/schema/to-text';
import { file, folder, read, readEveryWay, rowsOf, write } from '../../connectors/driver';
import { Everything, everything } from '../../connectors/everything';

async function written(elements, options = {}) {
  const path = join(folder(), 'out.jsonl');
  const { refused } = await write(jsonl(path, options), elements);
  return { path, refused, text: readFileSync(path, 'utf8') };
}

const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
const like = (pattern) => expect.stringMatching(pattern);

test('wherever a boundary falls, blank lines are skipped and bad ones rejected', async () => {
  const path = file('\ufeff{"a":"x\u2028é"}\r\n\n \t\n{bad\nnull\n[1]');
  expect(await readEveryWay(jsonl(path))).toMatchObject({
    rows: [{ a: 'x\u2028é' }, null, [1]],
    rejected: [{ line: 4, record: '{bad', message: like(/not valid JSON/) }],
  });
});

test('an integer past 2^53 keeps its digits, unless numbers are asked for', async () => {
  const path = file('{"a":[9007199254740993,1.5,1e20],"__proto__":2,"b\\"3":"4"}\n');
  expect(Object.entries((await rowsOf(jsonl(path)))[0])).toEqual([
    ['a', [9007199254740993n, 1.5, 1e20]],
    ['__proto__', 2],
    ['b"3', '4'],
  ]);
  expect((await rowsOf(jsonl(path, { bigIntegers: 'number' })))[0].a[0]).toBe(2 ** 53);
});

test('nesting past the limit, a number out of range and indented JSON are rejected', async () => {
  const lines = [nested(256), `"${'['.repeat(600)}"`, nested(257), nested(100_000), '1e999', '{'];
  const { rows, rejected } = await read(jsonl(file(lines.join('\n'))));
  expect(rows).toHaveLength(2);
  expect(rejected).toMatchObject([
    { message: like(/256 levels/) },
    { line: 4 },
    { message: like(/range/) },
    { hint: like(/jq -c/) },
  ]);
});

test('a schema converts fields, drops others, and names the one that is wrong', async () => {
  const Row = schema({
    id: field.int64(),
    price: field.decimal(),
    constructor: field.row({ n: field.byte() }).nullable(),
  });
  const lines = [
    '{"id":9007199254740993,"price":1.10,"x":0}',
    '{"price":"2","id":1,"constructor":{"n":"3"}}',
    '{"id":1,"price":1,"constructor":{"n":300}}',
    '{"price":1}',
    '[]',
  ];
  const { rows, rejected } = await read(jsonl(file(lines.join('\n')), { schema: Row }));
  expect(rows.map(Object.values)).toEqual([
    [9007199254740993n, '1.10', null],
    [1n, '2', { n: 3 }],
  ]);
  expect(rejected.map(({ message }) => message)).toEqual([
    'Field constructor.n is byte, but holds 300.',
    'Field id is int64, but holds nothing.',
    'The line is row, but holds an array.',
  ]);
});

test.each([undefined, schema({ a: field.int32() })])('blank lines are counted (%#)', async (rowSchema) => {
  const skipped = {};
  const rows = await rowsOf(jsonl(file('\n{"a":1}\r\n \r\n{"a":2}'), { schema: rowSchema }), { skipped });
  expect([rows, skipped]).toEqual([[{ a: 1 }, { a: 2 }], { blankLines: 2 }]);
});

test('keys match fields as columns do, and two that match equally well are refused', async () => {
  const Row = schema({ city: field.string().nullable(), home: field.row({ zipCode: field.int32() }).nullable() });
  const lines = ['{"City":"é","Home":{"zip_code":1}}', '{"CITY":"a","city":"b"}', '{"CITY":"a","City":"b"}'];
  expect(await readEveryWay(jsonl(file(lines.join('\n')), { schema: Row }))).toMatchObject({
    rows: [
      { city: 'é', home: { zipCode: 1 } },
      { city: 'b', home: null },
    ],
    rejected: [{ line: 3, message: 'The keys "CITY", "City" all match "city".' }],
  });
});

test.each([undefined, schema({ a: field.array(field.double()), b: field.string() })])(
  'NaN and the infinities need the option that the error names (%#)',
  async (rowSchema) => {
    const path = file('{"a":[NaN,Infinity,-Infinity,1.5],"b":"NaN"}\n{"a":[1NaN],"b":""}\n{"a":[NaN,1e999],"b":""}');
    const { rejected } = await read(jsonl(path, { schema: rowSchema }));
    expect(rejected.slice(0, 2).map(({ hint }) => hint)).toEqual([like(/nonFinite: true/), undefined]);
    expect(await read(jsonl(path, { schema: rowSchema, nonFinite: true }))).toMatchObject({
      rows: [{ a: [NaN, Infinity, -Infinity, 1.5], b: 'NaN' }],
      rejected: [{ line: 2 }, { line: 3 }],
    });
  },
);

test('a date that is a count needs the format that the error names', async () => {
  const [path, Row] = [file('{"at":1709596800000}'), schema({ at: field.datetime() })];
  expect((await read(jsonl(path, { schema: Row }))).rejected).toMatchObject([{ hint: like(/'unix-ms'/) }]);
  expect(await rowsOf(jsonl(path, { schema: Row, dateFormat: 'unix-ms' }))).toEqual([{ at: new Date('2024-03-05') }]);
});

test('a validator that is async, or throws, is heeded', async () => {
  const Row = z.object({ a: z.number() }).transform(async ({ a }) => (a === 3 ? JSON.parse('') : a));
  const { rows, rejected } = await read(jsonl(file('{"a":1}\n{"a":"x"}\n{"a":2}\n'), { schema: Row }));
  expect([rows, rejected.map(({ line }) => line)]).toEqual([[1, 2], [2]]);
  const throwing = { '~standard': { validate: () => Promise.reject(new Error('mine')) } };
  expect((await read(jsonl(file('1'), { schema: throwing }))).rejected).toMatchObject([{ message: 'mine' }]);
});

test('what JSON lacks is written in a form that keeps it', async () => {
  const element = { a: new Date(0), b: 2n ** 64n, c: Buffer.of(1), d: -0, e: undefined, f: new URL('a:b'), g: 1e20 };
  expect((await written([element, '\0\ud800'])).text).toBe(
    '{"a":"1970-01-01T00:00:00.000Z","b":18446744073709551616,"c":"AQ==","d":-0,"f":"a:b","g":1e+20}\n"\\u0000\\ud800"\n',
  );
});

const circular = {};
circular.self = circular;

test.each([
  [{ a: [NaN] }, /holds NaN at \.a\[0\]/],
  [Infinity, /Infinity/],
  [undefined, /undefined/],
  [[undefined], /undefined at \[0\]/],
  [{ a: new Map() }, /Map/],
  [{ a: new Set() }, /Set/],
  [{ a: new Date(NaN) }, /invalid Date/],
  [{ a: new Float64Array(1) }, /Float64Array/],
  [{ a() {} }, /a function/],
  [new (class Point {})(), /instance of Point/],
  [circular, /refers to itself/],
  [JSON.parse(nested(257)), /256 levels/],
])('element %# is refused, and leaves nothing behind', async (element, message) => {
  expect(await written([1, element, 2])).toMatchObject({ text: '1\n2\n', refused: [like(message)] });
});

test('a schema refuses rows that do not fit', async () => {
  const Row = schema({ a: field.byte().from('A'), b: field.array(field.string()) });
  const { text, refused } = await written(
    [
      { b: [], a: 1 },
      { a: 1, b: [2] },
      { a: 1, c: 2 },
      { a: 1, b: [], c: 2 },
    ],
    { schema: Row },
  );
  expect(text).toBe('{"A":1,"b":[]}\n');
  expect(refused).toEqual([like(/b\[\] is string, but holds 2/), like(/b is array/), like(/c is not in the schema/)]);
});

test('any JSON value is written as the plain printer would, and comes back', async () => {
  const values = fc.sample(fc.jsonValue({ stringUnit: 'binary' }), { seed: 3, numRuns: 500 });
  const { path, text } = await written(values);
  expect(text).toBe(values.map((value) => `${printJson(value, '')}\n`).join(''));
  expect(await rowsOf(jsonl(path))).toEqual(values);
});

test('every type of field is written as the plain printer would, and comes back', async () => {
  const rows = fc.sample(everything, { seed: 4, numRuns: 400 });
  const { path, text } = await written(rows, { schema: Everything });
  const print = jsonPrinter(field.row(Everything), {}, '');
  expect(text).toBe(rows.map((row) => `${print(row)}\n`).join(''));
  expect(await rowsOf(jsonl(path, { schema: Everything }))).toEqual(rows);
});
