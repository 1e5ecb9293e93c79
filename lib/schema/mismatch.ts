import { types } from 'node:util';
import { Fault } from '../base/fault';
import type { Field, FieldType } from './field';
import { isPlainObject } from './plain-object';
import { EXACT_NAMES, exactKind } from './values/exact';

const MAX_SHOWN = 60;

/** Puts text in quotes for a message, cut short. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text);
}

/** Names a value in a message: `"abc"`, `12n`, `a Map`. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quoted(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  const kind = exactKind(value);
  if (kind !== undefined) return `the ${EXACT_NAMES[kind]} ${quoted(String(value)).slice(1, -1)}`;
  if (isPlainObject(value)) return 'an object';
  if (types.isDate(value) && Number.isNaN(value.getTime())) return 'an invalid Date';
  return `an instance of ${value.constructor?.name || 'a class'}`;
}

/** Names a type in a message: `int32`, `numeric(18, 2)`. */
export function typeName(type: FieldType): string {
  return type.kind === 'numeric' ? `numeric(${type.precision}, ${type.scale})` : type.kind;
}

/** The fault for a value that its field cannot hold. `place` is such as `Column startYear`. */
export function mismatch(place: string, field: Field, shown: string, hint?: string): Fault {
  const start = `${place} is ${typeName(field.type)}, but holds`;
  return new Fault(`${start} ${shown}.`, { hint, withoutData: `${start} ….` });
}

export const NULLABLE_HINT = 'If the value may be missing, add .nullable() to its field.';
export const NON_FINITE_HINT = 'To take NaN and the infinities as numbers, set nonFinite: true.';
