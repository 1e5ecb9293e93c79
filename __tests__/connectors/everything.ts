import fc from 'fast-check';
import { field } from '../../lib/schema/field';
import { schema } from '../../lib/schema/schema';

// A schema with every type of field, and rows for it.

const string = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'a=\'-,."\\N \r\n') }));
const date = fc.date({ min: new Date('0000-01-01T00:00Z'), max: new Date('9999-12-31T23:59Z'), noInvalidDate: true });
const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
const finite = { noNaN: true, noDefaultInfinity: true };

const MEMBERS = {
  byte: [field.byte(), fc.integer({ min: -128, max: 127 })],
  int16: [field.int16().from('a "short" one'), fc.integer({ min: -32768, max: 32767 })],
  int32: [field.int32().nullable(), fc.option(fc.integer())],
  int64: [field.int64().nullable(), fc.option(int64)],
  decimal: [field.decimal().nullable(), fc.option(fc.tuple(int64, fc.nat()).map((parts) => parts.join('.')))],
  float: [field.float(), fc.float(finite)],
  double: [
    field.double(),
    fc.oneof(
      fc.double(finite),
      fc.integer().map((n) => n / 100),
    ),
  ],
  string: [field.string(), string],
  maybe: [field.string().nullable(), fc.option(string)],
  datetime: [field.datetime().nullable(), fc.option(date)],
  boolean: [field.boolean(), fc.boolean()],
  bytes: [field.bytes().nullable(), fc.option(fc.uint8Array())],
  list: [field.array(field.int32(), { separator: ',' }).nullable(), fc.option(fc.array(fc.integer()))],
  rows: [
    field.array(field.row({ at: field.datetime(), n: field.int64().nullable(), s: field.string() })),
    fc.array(fc.record({ at: date, n: fc.option(int64), s: string }), { maxLength: 2 }),
  ],
};

const pick = (index) => Object.fromEntries(Object.entries(MEMBERS).map(([name, pair]) => [name, pair[index]]));

export const Everything = schema(pick(0));
export const everything = fc.record(pick(1));
