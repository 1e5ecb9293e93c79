import { Fault } from '../../base/fault';
import { describeValue } from '../../schema/mismatch';
import { isPlainObject } from '../../schema/plain-object';

/** A copy of a value as another process will get it. What JSON would change is refused, on every runner alike. */
export function plainJson<Value>(value: Value, what: string): Value {
  const text = JSON.stringify(value, function (this: Record<string, unknown>, key: string): unknown {
    const original = this[key];
    if (original === undefined ? !Array.isArray(this) : isJson(original)) return original;
    throw new Fault(`${what} must be plain JSON data, but holds ${describeValue(original)}.`, {
      hint: 'It travels between processes. Turn a bigint, a Date or the like into a string.',
    });
  });
  return (text === undefined ? undefined : JSON.parse(text)) as Value;
}

function isJson(value: unknown): boolean {
  if (typeof value === 'object') return value === null || Array.isArray(value) || isPlainObject(value);
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}
