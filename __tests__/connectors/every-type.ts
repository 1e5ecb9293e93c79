import fc from 'fast-check';
import { field } from '../../lib';

/** One field of each scalar type, and values for them that every database can hold. */
export const SCALAR_FIELDS = {
  byte: field.byte(),
  int16: field.int16(),
  int32: field.int32(),
  int64: field.int64(),
  decimal: field.decimal(),
  float: field.float(),
  double: field.double(),
  string: field.string(),
  boolean: field.boolean(),
  bytes: field.bytes(),
  datetime: field.datetime(),
};

const AWKWARD = [
  '\\',
  '\\N',
  '\\.',
  '\t',
  '\n',
  '\r',
  '"',
  "'",
  ',',
  '{',
  '}',
  ' ',
  'NULL',
  'é',
  '😀',
  '\\u0000',
  '$1',
];
const bits = (width: number) => ({ min: -(2 ** (width - 1)), max: 2 ** (width - 1) - 1 });
const finite = { noNaN: true, noDefaultInfinity: true };

export const SCALAR_VALUES: Record<keyof typeof SCALAR_FIELDS, fc.Arbitrary<unknown>> = {
  byte: fc.integer(bits(8)),
  int16: fc.integer(bits(16)),
  int32: fc.integer(bits(32)),
  int64: fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.constantFrom(-(2n ** 63n), 2n ** 63n - 1n)),
  decimal: fc.stringMatching(/^-?[1-9]\d{0,30}(\.\d{0,30}[1-9])?$/),
  float: fc.integer({ min: -9999, max: 9999 }).map((n) => n / 8),
  double: fc.double(finite).filter((n) => !Object.is(n, -0)),
  string: fc.array(fc.constantFrom(...AWKWARD), { maxLength: 4 }).map((pieces) => pieces.join('')),
  boolean: fc.boolean(),
  bytes: fc.uint8Array(),
  datetime: fc.date({
    min: new Date('0001-01-01T00:00Z'),
    max: new Date('9999-12-31T23:59:59.999Z'),
    noInvalidDate: true,
  }),
};

export const mapValues = <T, U>(record: Record<string, T>, change: (value: T) => U) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

export const recordOf = (values: Record<string, fc.Arbitrary<unknown>>) => fc.record(values, { noNullPrototype: true });

export const samplesOf = (values: Record<string, fc.Arbitrary<unknown>>) =>
  fc.sample(recordOf(values), { seed: 6, numRuns: 150 });
