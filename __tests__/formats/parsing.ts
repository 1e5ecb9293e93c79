import fc from 'fast-check';
import { field } from '../../lib/schema/field';
import { rowConsumer } from '../../lib/plan/batches';

/** Texts of up to `maxLength` of these pieces. */
export const made = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((parts) => parts.join(''));

/**
 * All that a parser gives for some bytes, in order and with offsets, and how many of its rows came in batches. The
 * general way is that of a process with no WebAssembly.
 */
export async function parsed(format, layout, bytes, { isGeneral = false } = {}) {
  const events = [];
  let batched = 0;
  const emit = (row) => void events.push([parser.offset, row]);
  const parser = format.parser(layout, {
    emit,
    batches: (fields) => rowConsumer(fields, (row) => (batched++, emit(row))),
    reject: (record, error) => void events.push([parser.offset, record, error.message]),
    skip: (what) => void events.push([what]),
  });
  const { Memory } = globalThis['WebAssembly'];
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  if (isGeneral) globalThis['WebAssembly'].Memory = undefined;
  try {
    events.push(await parser.parse(bytes));
  } finally {
    globalThis['WebAssembly'].Memory = Memory;
    Error.stackTraceLimit = stackTraceLimit;
  }
  return { events, batched };
}

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 3, numRuns });
const digits = made([...'0123456789'], 20).filter(Boolean);

/** Those whose cells a scanner parses itself. */
export const EXACT_FIELDS = [
  field.numeric({ precision: 5, scale: 2 }),
  field.numeric({ precision: 38, scale: 9 }),
  field.date(),
  field.timestamp({ unit: 'ns' }),
  field.timestamp({ unit: 'us', utc: false }),
];

/** Texts at and around what the column parsers take. */
export const CELLS = [
  ...sample(made([...'0019-.,+e ', '127', '32768', '99999999'], 5), 600),
  ...sample(made([..."ab|é\t\u00a0 '=", '""', 'abcdefgh'], 4), 200),
  ...sample(fc.double({ min: -1e25, max: 1e25, noNaN: true }).map(String), 50),
  ...sample(
    fc.tuple(digits, digits).map((parts) => parts.join('.')),
    100,
  ),
  ...sample(digits, 50),
  ...sample(fc.date({ min: new Date(-7e13), max: new Date(3e14), noInvalidDate: true }), 100).map((date) =>
    date.toISOString(),
  ),
  ...[
    '\\N',
    'not available',
    'not availablE',
    'true',
    'TRUE',
    'fAlse',
    'falsy',
    'yes',
    'T',
    'f',
    '\x11',
    'true\0',
    'true,,,,true',
  ],
  ...['-128', '2147483647', '2147483648', '-2147483648', '-2147483649', '0000000127', '-0000000000', '1.000', '1e400'],
  ...[
    '9007199254740993',
    '9223372036854775807',
    '9223372036854775808',
    '-9223372036854775808',
    '1e-7',
    '1.5E+22',
    '9e38',
  ],
  ...['2024-02-29', '2023-02-29', '1900-02-29', '2000-02-29', '0000-01-01', '2024-13-01', '2024-00-01', '2024-04-31'],
  ...[
    '0000-01-01T00:00+01',
    '1709596800',
    '2024-01-00',
    '2x24-01-01',
    '2024-01-1',
    '2024-01-01Z',
    '5 Mar 2024',
    '[1]',
    '{"b":"1e2"}',
    '{"b":"\\ud800"}',
  ],
  ...[
    ' 23:59:59',
    'T24:00:00',
    ' 01:60',
    'T01:02',
    'T01:02:',
    'T01:02:60',
    'T01:02:03.',
    'T01:02:03.4',
    'T01:02:03.456789Z',
    'T01:02:03,1234567',
    'T01:02:03.1234567891',
    'T01:02:03.1234567890',
  ].flatMap((time) =>
    ['', 'Z', 'x', '+01', '-01:30', '+24', '+01:60', '+0130'].map((zone) => `1999-12-31${time}${zone}`),
  ),
];
