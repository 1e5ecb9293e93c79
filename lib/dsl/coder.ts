import type { ClassCoder, Coder } from '../coders/coder';
import { Arguments } from '../transforms/arguments';
import { readCoder } from '../transforms/custom-coders';

/**
 * Lets the instances of one class cross a shuffle, wherever they occur in a value. A subclass needs its own.
 * @example
 * const money = coder(Money, { encode: (m) => m.cents, decode: (cents) => new Money(cents) });
 * pipeline({ coders: [money] }, (p) => { ... });
 */
export function coder<T, Encoded>(type: ClassCoder<T>['type'], methods: Coder<T, Encoded>): ClassCoder<T, Encoded> {
  const check = new Arguments('coder');
  if (typeof type !== 'function' || !type.prototype) throw check.mismatch('the first argument', 'a class', type);
  readCoder(check, methods);
  return { type, encode: (value) => methods.encode(value), decode: (encoded) => methods.decode(encoded) };
}
