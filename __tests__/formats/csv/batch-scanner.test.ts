import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { fileSettings } from '../../../lib/connectors/files/settings';
import { nextRecordStart } from '../../../lib/formats/csv/boundaries';
import { CSV_RULES, csvSettings } from '../../../lib/formats/csv/options';
import { csvReading } from '../../../lib/formats/csv/reading';
import { dialectOf, recordsOf } from '../../../lib/formats/csv/records';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';
import { CELLS, EXACT_FIELDS, made, parsed } from '../parsing';

const reading = (options) => csvReading(csvSettings(fileSettings('csv', 'a.csv', options, CSV_RULES), options));

/** Returns how many rows came in batches. */
async function compare(options, layout, texts) {
  const [fast, general] = [reading(options), reading(options)];
  let batched = 0;
  for (const text of texts) {
    const bytes = Buffer.from(text);
    const expected = await parsed(general, layout, bytes, { isGeneral: true });
    const found = await parsed(fast, layout, bytes);
    deepStrictEqual([text, found.events], [text, expected.events]);
    expect(expected.batched).toBe(0);
    batched += found.batched;
  }
  return batched;
}

test.each([
  [',', {}],
  [',', { quote: false }],
  [' ', { nullValue: 'a' }],
  [',', { escape: '\\', comment: '#', maxRecordBytes: 20 }],
])('batches hold the records that the general reader finds, with %j and %j', async (delimiter, options) => {
  const pieces = [
    'a',
    'bcdefghi',
    ',',
    ',',
    ',"x"',
    '"""\n,é",',
    '\n',
    '\n',
    '\r\n',
    '\r',
    'é',
    '"',
    ' ',
    '\0',
    '\\',
    '#',
  ];
  const texts = fc.sample(made(pieces, 60), { seed: 1, numRuns: 600 }).map((text) => `${text}\n`);
  expect(await compare(options, { delimiter, width: 2, names: ['a', 'b'] }, texts)).toBeGreaterThan(200);
});

test('records that fill several batches, or are longer than one, are read like any other', async () => {
  const long = `"${'é\n'.repeat(100_000)}",x\n`;
  const texts = [`${'1,2\r\n'.repeat(9000)}${long}3,4\n`, `${','.repeat(256 * 1024 - 1)}\n1,2\n`];
  expect(await compare({}, { delimiter: ',', width: 2, names: ['a', 'b'] }, texts)).toBe(9002);
});

test.each([
  [{}],
  [{ nullValue: '\\N', unescapeFormulas: true }],
  [{ nullValue: '0', decimalComma: true, thousandsSeparator: '.' }],
  [{ nullValue: 'not available', trim: true }],
])('columns hold the values of the general reader, which rejects the same cells, with %j', async (options) => {
  const text = CELLS.map((cell) => `${cell};x\n"${cell.replaceAll('"', '""')}";x\n`.replace(/^"+/, '')).join('');
  const kinds = ['byte', 'int32', 'int64', 'decimal', 'float', 'double', 'string', 'boolean', 'datetime', 'bytes'];
  const lists = [field.array(field.string(), { separator: '|' }), field.array(field.int32())];
  const fields = [...kinds.map((kind) => field[kind]()), ...EXACT_FIELDS, ...lists, field.row({ b: field.decimal() })];
  const layout = { delimiter: ';', width: 2, columns: [0], trim: 'trim' in options };
  for (const a of fields.flatMap((each) => [each, each.nullable()])) {
    expect(await compare({ ...options, schema: schema({ a }) }, layout, [text])).toBeGreaterThan(0);
  }
});

test('a double is the nearest to its text, also with 17 digits or half way between two', async () => {
  const bits = fc.sample(fc.tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.nat(22)), { seed: 5, numRuns: 5000 });
  const texts = bits.flatMap(([whole, power]) => [
    String(Number(whole) / 10 ** power),
    `${whole}.5`,
    `${whole * 2n + 1n}`,
    `${whole * 997n}e-${power}`,
    `${whole}e${power}`,
  ]);
  const format = reading({ schema: schema({ a: field.double() }) });
  const { events } = await parsed(format, { delimiter: ',', width: 1 }, Buffer.from(`${texts.join('\n')}\n`));
  expect(texts.filter((text, at) => events[at][1].a !== Number(text))).toEqual([]);
});

test.each([
  [',', {}],
  [' ', {}],
  [',', { escape: '\\', comment: '#' }],
])('a boundary is the start of the next record that is not an empty line, with %j and %j', async (delimiter, marks) => {
  const dialect = dialectOf(delimiter, { quote: '"', ...marks });
  for (const text of fc.sample(made([...'a,""\n\r \\#'], 30), { seed: 2, numRuns: 400 })) {
    const bytes = Buffer.from(`a${text}\n`);
    const records = [...recordsOf(bytes, 0, dialect)];
    const filled = records.filter(({ start, end }) => end > start);
    const starts = [...filled.map(({ start }) => start), records.at(-1)?.next ?? 0, bytes.length];
    const range = { known: 0, end: bytes.length, read: async (from, to) => bytes.subarray(from, to) };
    const offsets = Array.from({ length: bytes.length - 1 }, (_, at) => at + 1);
    const found = await Promise.all(offsets.map((wanted) => nextRecordStart(range, wanted, dialect)));
    expect(found).toEqual(offsets.map((wanted) => starts.find((start) => start >= wanted)));
  }
});
