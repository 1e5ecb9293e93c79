import { types } from 'node:util';
import { Fault } from '../base/fault';
import { MAX_JSON_DEPTH } from './json-parse';
import { describeValue, NON_FINITE_HINT } from './mismatch';
import { isPlainObject } from './plain-object';

const MAP_HINT = 'Give the sink a schema with field.map(), or convert it first, with Object.fromEntries().';

/** A place, then the keys that lead to a value. */
type Path = (string | number)[];

/**
 * JSON.stringify without its silent changes: a bigint becomes digits, bytes become base64, and what JSON has no
 * form for is a fault about `place`. A property that is undefined is left out, so it reads back as undefined.
 * `nonFinite` is as for `parseJson`.
 */
export function printJson(value: unknown, place: string, nonFinite?: boolean): string {
  return print(value, [place], nonFinite);
}

/** Prints a number so that it reads back the same. Only a bigint is written as an integer past 2^53. */
export function printNumber(value: number): string {
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

export function printBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('base64');
}

function print(value: unknown, path: Path, nonFinite: boolean | undefined): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number' && (nonFinite || Number.isFinite(value))) return printNumber(value);
  if (typeof value === 'number' && nonFinite === false) throw unwritable(value, path, NON_FINITE_HINT);
  if (typeof value === 'bigint' || typeof value === 'boolean' || value === null) return String(value);
  if (typeof value !== 'object') throw unwritable(value, path);
  if (types.isUint8Array(value)) return `"${printBase64(value)}"`;
  if (types.isDate(value) && Number.isNaN(value.getTime())) throw unwritable(value, path);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON !== 'function') return printMembers(value, path, nonFinite);
  const replacement: unknown = toJSON.call(value);
  const hasMembers = typeof replacement === 'object' && replacement !== null && 'toJSON' in replacement;
  return hasMembers ? printMembers(replacement, path, nonFinite) : print(replacement, path, nonFinite);
}

function printMembers(value: object, path: Path, nonFinite: boolean | undefined): string {
  const isArray = Array.isArray(value);
  if (types.isMap(value)) throw unwritable(value, path, MAP_HINT);
  if (!isArray && !isPlainObject(value)) throw unwritable(value, path);
  if (path.length > MAX_JSON_DEPTH) {
    throw new Fault(`${path[0]} refers to itself, or nests deeper than the limit of ${MAX_JSON_DEPTH} levels.`);
  }
  let members = '';
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const item = (value as Record<string | number, unknown>)[key];
    if (item === undefined && !isArray) continue;
    path.push(key);
    members += (members && ',') + (isArray ? '' : `${JSON.stringify(key)}:`) + print(item, path, nonFinite);
    path.pop();
  }
  return isArray ? `[${members}]` : `{${members}}`;
}

function unwritable(value: unknown, [place, ...keys]: Path, hint?: string): Fault {
  const where = keys.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
  return new Fault(`${place} holds ${describeValue(value)}${where && ` at ${where}`}, which cannot be written.`, {
    hint:
      hint ??
      'Convert it first, to null, a finite number, a string, an array or a plain object; or give its class a toJSON method.',
  });
}
