import { types } from 'node:util';
import { Fault } from '../base/fault';
import { END_TIME, FIRST_TIME } from './calendar';
import { exactKindOf, fitsNumeric, momentHint, momentTest, numericHint } from './exact-fields';
import type { Field, Fields } from './field';
import { describeValue, mismatch, NON_FINITE_HINT, NULLABLE_HINT } from './mismatch';
import { fitsFloat, fitsInt64, fitsUint64, INTEGER_MAX, PLAIN_DECIMAL } from './numbers';
import { isDate } from './plain-object';
import type { Decimal } from './values/decimal';
import { EXACT_NAMES, exactKind, isExact } from './values/exact';
import type { Moment } from './values/temporal';

export const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/** Tests whether a value other than null is of the field's type. It does not look inside arrays and rows. */
export function typeTest({ type }: Field, nonFinite?: boolean): (value: unknown) => boolean {
  const { kind } = type;
  switch (kind) {
    case 'byte':
    case 'int16':
    case 'int32': {
      const max = INTEGER_MAX[kind];
      return (value) => typeof value === 'number' && (value | 0) === value && value <= max && value >= ~max;
    }
    case 'float':
      return (value) => typeof value === 'number' && (Number.isFinite(value) ? fitsFloat(value, kind) : !!nonFinite);
    case 'double':
      return nonFinite ? (value): boolean => typeof value === 'number' : Number.isFinite;
    case 'int64':
      return (value) => typeof value === 'bigint' && fitsInt64(value);
    case 'uint64':
      return (value) => typeof value === 'bigint' && fitsUint64(value);
    case 'numeric':
      return (value) => fitsNumeric(value, type);
    case 'date':
    case 'time':
    case 'timestamp':
      return momentTest(type);
    case 'uuid':
      return (value) => typeof value === 'string' && UUID.test(value);
    case 'map':
      return types.isMap;
    case 'decimal':
      return (value) => typeof value === 'string' && PLAIN_DECIMAL.test(value);
    case 'string':
      return (value) => typeof value === 'string';
    case 'boolean':
      return (value) => typeof value === 'boolean';
    case 'datetime':
      return (value) => isDate(value) && value.getTime() >= FIRST_TIME && value.getTime() < END_TIME;
    case 'bytes':
      return types.isUint8Array;
    case 'array':
      return Array.isArray;
    case 'row':
      return (value) => typeof value === 'object' && value !== null && !Array.isArray(value) && !isExact(value);
  }
}

/** `nonFinite` is false if the caller has that option. */
export function wrongValue(place: string, field: Field, value: unknown, nonFinite?: boolean): Fault {
  const hints: Record<string, string> = {
    null: NULLABLE_HINT,
    undefined: 'Give every field a value. A missing one is null, in a field that is .nullable().',
  };
  const hint = value === null || value === undefined ? hints[String(value)] : hintFor(field, value);
  const isNonFinite = nonFinite === false && typeTest(field, true)(value);
  const isFarDate = field.type.kind === 'datetime' && types.isDate(value) && !Number.isNaN(value.getTime());
  return mismatch(
    place,
    field,
    isFarDate ? 'a Date outside the years 0 to 9999' : describeValue(value),
    isNonFinite ? NON_FINITE_HINT : hint,
  );
}

function hintFor({ type }: Field, value: unknown): string | undefined {
  if (type.kind === 'uuid') return 'A UUID is written in lower case, with its four hyphens.';
  const kind = exactKindOf(type);
  if (kind === undefined) return undefined;
  if (kind !== exactKind(value)) return `Convert the value with ${EXACT_NAMES[kind]}.from().`;
  return type.kind === 'numeric' ? numericHint(value as Decimal, type) : momentHint(value as Moment);
}

/** Throws if a row has a property that its schema has no room for. */
export function refuseExtraFields(row: object, fields: Fields, prefix: string): void {
  for (const key of Object.keys(row)) {
    if (Object.hasOwn(fields, key)) continue;
    throw new Fault(`${prefix}${key} is not in the schema.`, {
      hint: 'Add it to the schema, or leave it out of the rows that are written.',
    });
  }
}
