import fc from 'fast-check';
import { nextRecordStart } from '../../../lib/formats/csv/boundaries';
import { cellReaders } from '../../../lib/formats/csv/cell-readers';
import { rowBuilder } from '../../../lib/formats/csv/generated-builder';
import { fileSettings } from '../../../lib/connectors/files/settings';
import { csvSettings } from '../../../lib/formats/csv/options';
import { plainRowBuilder } from '../../../lib/formats/csv/row-builder';
import { dialectOf, scan } from '../../../lib/formats/csv/scanner';
import { MAX_INPUT_BYTES } from '../../../lib/formats/csv/simd-program';
import { SimdScanner } from '../../../lib/formats/csv/simd-scanner';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';

const made = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((parts) => parts.join(''));
const flat = ({ count, length, records, cells }) => [
  length,
  records.slice(0, count * 4).join(),
  cells.slice(0, count && records[count * 4 - 2]).join(),
];

test('the SIMD scanner finds what the plain one does', () => {
  const simd = SimdScanner.acquire();
  const texts = fc.sample(
    made(['a', 'bcdefghi', ',', ',', ',"x",', ',"""\n,é",', '\n', '\r\n', 'é', '"', ' ', '\0'], 40),
    { seed: 1, numRuns: 2000 },
  );
  let compared = 0;
  for (const text of [...texts, ','.repeat(MAX_INPUT_BYTES - 1), ',\n'.repeat(MAX_INPUT_BYTES / 2 - 1)]) {
    for (const dialect of [dialectOf(',', '"'), dialectOf(',', false), dialectOf(' ', '"')]) {
      const bytes = Buffer.from(`${text}\n`);
      const found = simd.scan(bytes, dialect);
      if (found && ++compared) expect(flat(found)).toEqual(flat(scan(bytes, dialect)));
    }
  }
  expect(compared).toBeGreaterThan(4000);
});

test('a boundary is the start of the next record that the scanner finds', async () => {
  for (const text of fc.sample(made(['a', ',', '"', '"', '\n', '\r', ' '], 30), { seed: 2, numRuns: 400 })) {
    for (const dialect of [dialectOf(',', '"'), dialectOf(' ', '"')]) {
      const bytes = Buffer.from(`a${text}\n`);
      const { count, length, records } = scan(bytes, dialect);
      const starts = [...Array.from({ length: count }, (_, at) => records[at * 4]), length, bytes.length];
      const range = { known: 0, end: bytes.length, read: async (from, to) => bytes.subarray(from, to) };
      const offsets = Array.from({ length: bytes.length - 1 }, (_, at) => at + 1);
      const found = await Promise.all(offsets.map((wanted) => nextRecordStart(range, wanted, dialect)));
      expect(found).toEqual(offsets.map((wanted) => starts.find((start) => start >= wanted)));
    }
  }
});

const CELLS = [
  ...fc.sample(made([...'0019-.,+e ', '127', '32768', '99999999'], 5), { seed: 3, numRuns: 1200 }),
  ...fc.sample(made([..."ab|é '=", '""', 'abcdefgh'], 4), { seed: 4, numRuns: 300 }),
  ...[
    '\\N',
    'true',
    'TRUE',
    'fAlse',
    'falsy',
    'yes',
    '-128',
    '2147483647',
    '2147483648',
    '-2147483647',
    '-2147483648',
    '-2147483649',
    '9999999999',
    '0000000127',
    '0000032768',
    '-0000000000',
    '123456789x',
    '9007199254740993',
    '0.1234567890123',
    '1.000',
  ],
  ...['2024-02-29', '2023-02-29', '0000-01-01', '2024-13-01', '2x24-01-01', '20x4-01-01', '2024-01-01Z', '5 Mar 2024'],
  ...[' 23:59:59', 'T24:00:00', 'T01:02:03Z', 'T01:02:03.456Z', 'T01:02:03.45xZ', 'T01:02:03+01'].map(
    (time) => `1999-12-31${time}`,
  ),
];

test.each([{}, { nullValue: '\\N' }, { nullValue: '0', decimalComma: true, thousandsSeparator: '.' }, { trim: true }])(
  'generated builders give the rows and faults of the plain one, with %j',
  (options) => {
    const bytes = Buffer.from(CELLS.map((cell) => `${cell.replaceAll('"', '')};x\n"${cell}";x\n`).join(''));
    const dialect = dialectOf(';', '"');
    const { count, records, cells } = scan(bytes, dialect);
    const chunk = { bytes, cells, text: bytes.toString('latin1'), view: new DataView(bytes.buffer, bytes.byteOffset) };
    const outcomes = (build) =>
      Array.from({ length: count }, (_, at) => {
        try {
          return build(chunk, at * 4, records[at * 4 + 3], () => true).a;
        } catch (error) {
          return error.message;
        }
      });
    const kinds = ['byte', 'int32', 'int64', 'decimal', 'double', 'string', 'boolean', 'datetime'];
    const fields = [...kinds.map((kind) => field[kind]()), field.array(field.string(), { separator: '|' })];
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    for (const a of fields.flatMap((each) => [each, each.nullable()])) {
      const settings = csvSettings(fileSettings('csv', 'a', {}), { ...options, schema: schema({ a }) });
      const readers = cellReaders({ delimiter: ';', width: 2, columns: [0] }, settings);
      const plan = { row: undefined, gate: a.isNullable ? ['a'] : undefined };
      expect(outcomes(rowBuilder(readers, plan, settings, dialect))).toEqual(outcomes(plainRowBuilder(readers, plan)));
    }
    Error.stackTraceLimit = limit;
  },
);
