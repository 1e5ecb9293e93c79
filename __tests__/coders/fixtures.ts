import fc from 'fast-check';
import { ByteWriter } from '../../lib/coders/byte-writer';
import type { ClassCoder } from '../../lib/coders/coder';
import { Group } from '../../lib/coders/group';
import { ValueDecoder } from '../../lib/coders/value-decoder';
import { ValueEncoder } from '../../lib/coders/value-encoder';
import type { Fault } from '../../lib/base/fault';

export class Money {
  constructor(readonly amount) {}
}

export const coders: ClassCoder[] = [
  { type: Money, encode: (money: Money) => ({ amount: money.amount }), decode: ({ amount }) => new Money(amount) },
];

/** Sends values through one encoder, as a writer does. */
export function codec() {
  const out = new ByteWriter();
  const encoder = new ValueEncoder(out, coders);
  const decoder = new ValueDecoder(coders);
  return (value) => {
    out.reset();
    encoder.write(value);
    return decoder.read(out.chunk, 0, encoder.table.shapes);
  };
}

export function groupOf(values) {
  return new Group({ turn: 0, open: () => values.values() }, 0, values.length);
}

export function faultOf(action): Fault {
  try {
    action();
  } catch (error) {
    expect(error.name).toBe('DataError');
    return error;
  }
  throw new Error('Nothing was thrown.');
}

const codeUnit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const latin1 = fc.integer({ min: 0, max: 0xff }).map((code) => String.fromCharCode(code));

export const anyString = fc.oneof(
  fc.string({ unit: latin1, maxLength: 14 }),
  fc.string({ unit: latin1, maxLength: 300, size: 'max' }),
  fc.string({ unit: codeUnit, maxLength: 60, size: 'max' }),
);

export const anyName = fc.oneof(fc.constantFrom('a', 'b', 'c', '0', '7', '__proto__', '"', '\n', '\ud800'), anyString);

const leaf = fc.oneof(
  anyString,
  fc.integer({ min: -2, max: 70 }),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  fc.bigInt({ min: -(2n ** 63n) - 1n, max: 2n ** 63n }),
  fc.constantFrom(undefined, null, true, false, -0, NaN, 2 ** 31),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.int32Array(),
  fc.float64Array(),
);

export const anyValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4, depthSize: 'medium' },
    leaf,
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(leaf, { maxLength: 40, size: 'max' }),
    fc.array(fc.tuple(anyName, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    fc.array(fc.tuple(leaf, tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    tie('value').map((amount) => new Money(amount)),
  ),
})).value;
