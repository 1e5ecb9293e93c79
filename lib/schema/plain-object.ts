import { types } from 'node:util';
import { ExactKind, exactKind } from './values/exact';

/** Whether a value is a Date, of any realm. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || (typeof value === 'object' && types.isDate(value));
}

/** The epoch milliseconds of a Date or of another value with a date. Anything else is given back. */
export function timeOfDated(value: unknown): unknown {
  if (isDate(value)) return value.getTime();
  const kind = exactKind(value);
  const isDated = kind !== undefined && kind !== ExactKind.Decimal && kind !== ExactKind.PlainTime;
  return isDated ? (value as { epochMilliseconds: number }).epochMilliseconds : value;
}

/** Whether an object has no class. It holds for objects of other realms too. */
export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Sets an own property, even one named `__proto__`. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Whether objects list this key before all others, in numeric order, wherever it was added. */
export function isIntegerKey(key: string): boolean {
  return /^(?:0|[1-9]\d{0,9})$/.test(key) && Number(key) < 2 ** 32 - 1;
}
