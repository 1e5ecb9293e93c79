import { isCountFormat } from './date-format';
import { formatOf } from './exact-fields';
import type { Field, Fields } from './field';
import { parseJson, parseJsonNumbers } from './json-parse';
import { describeValue, mismatch, NULLABLE_HINT } from './mismatch';
import { columnNames, matchColumns, unclearMatch } from './names';
import { fitsFloat, fitsInteger, type Notation } from './numbers';
import { setOwn } from './plain-object';
import { countHint, scalarParser } from './scalar-text';

type Convert = (json: unknown) => unknown;

/** A JSON number as it was written. */
class Literal {
  constructor(readonly text: string) {}
}

const NEEDS_DIGITS = new Error('A number was rounded by JSON.parse.');

/** Reads JSON text as a value of the field. `place` names the whole, and `prefix` goes before its fields' names. */
export function jsonParser(field: Field, notation: Notation, place: string, prefix: string): (text: string) => unknown {
  const { dateFormat, nonFinite } = notation;
  const convert = converter(field, { dateFormat, nonFinite }, place, prefix);
  return (text) => {
    try {
      return convert(parseJson(text, place, nonFinite));
    } catch (error) {
      if (error !== NEEDS_DIGITS) throw error;
      return convert(parseJsonNumbers(text, (literal) => new Literal(literal)));
    }
  };
}

function converter(field: Field, notation: Notation, place: string, prefix: string = `${place}.`): Convert {
  const convert = presentConverter(field, notation, place, prefix);
  return (json) => {
    if (json === null || json === undefined) {
      if (field.isNullable) return null;
      throw mismatch(place, field, json === null ? 'null' : 'nothing', NULLABLE_HINT);
    }
    const value = convert(json);
    if (value !== undefined) return value;
    const shown = json instanceof Literal ? json.text : describeValue(json);
    const isNumber = json instanceof Literal || typeof json === 'number';
    const hint = isNumber && ['datetime', 'date', 'timestamp'].includes(field.type.kind) ? countHint(shown) : undefined;
    throw mismatch(place, field, shown, hint);
  };
}

/** Its result is undefined for JSON that is not of the field's type. */
function presentConverter(field: Field, notation: Notation, place: string, prefix: string): Convert {
  const { type } = field;
  if (type.kind === 'string') return (json) => (typeof json === 'string' ? json : undefined);
  if (type.kind === 'row') return rowConverter(type.fields, notation, prefix);
  if (type.kind === 'array') {
    const convertItem = converter(type.item, notation, `${place}[]`);
    return (json) => (Array.isArray(json) ? json.map(convertItem) : undefined);
  }
  if (type.kind === 'map') return mapConverter(type.key, type.value, notation, place);
  const parse = scalarParser(field, notation, place);
  const fromNumber = numberConverter(field);
  // Every digit may count, and so may the difference between Infinity and 1e999.
  const isCount = isCountFormat(formatOf(type, notation.dateFormat));
  const isExact = isCount || ['decimal', 'numeric', 'int64', 'uint64'].includes(type.kind);
  const takesNonFinite = notation.nonFinite && ['float', 'double'].includes(type.kind);
  return (json) => {
    if (typeof json === 'number') {
      const value = fromNumber(json);
      if (value === undefined && (isExact || takesNonFinite)) throw NEEDS_DIGITS;
      return value;
    }
    if (typeof json === 'string') return parse(json);
    if (typeof json === 'boolean') return type.kind === 'boolean' ? json : undefined;
    if (json instanceof Literal) return isExact || takesNonFinite ? parse(json.text) : fromNumber(Number(json.text));
    return undefined;
  };
}

function numberConverter({ type: { kind } }: Field): (json: number) => unknown {
  switch (kind) {
    case 'byte':
    case 'int16':
    case 'int32':
      return (json) => (fitsInteger(json, kind) ? json | 0 : undefined);
    case 'float':
    case 'double':
      return (json) => (fitsFloat(json, kind) ? json : undefined);
    case 'boolean':
      return (json) => (json === 0 || json === 1 ? json === 1 : undefined);
    case 'int64':
      return (json) => (Number.isSafeInteger(json) ? BigInt(json) : undefined);
    case 'uint64':
      return (json) => (Number.isSafeInteger(json) && json >= 0 ? BigInt(json) : undefined);
    default:
      return () => undefined;
  }
}

/** Takes an object, or a list of entries as `[key, value]` or `{ key, value }`, which pandas and BigQuery write. */
function mapConverter(key: Field, value: Field, notation: Notation, place: string): Convert {
  const parseKey = scalarParser(key, notation, `${place}.key`);
  const convertKey = converter(key, notation, `${place}.key`);
  const convertValue = converter(value, notation, `${place}.value`);
  const entryOf = (json: unknown): unknown[] | undefined => {
    if (Array.isArray(json)) return json.length === 2 ? json : undefined;
    const entry = json as Record<string, unknown> | null;
    return entry?.key === undefined ? undefined : [entry.key, entry.value];
  };
  return (json) => {
    if (typeof json !== 'object' || json instanceof Literal) return undefined;
    if (!Array.isArray(json)) {
      return new Map(Object.entries(json!).map(([name, item]) => [parseKey(name), convertValue(item)]));
    }
    const entries = json.map(entryOf);
    if (entries.includes(undefined)) return undefined;
    return new Map(entries.map((entry) => [convertKey(entry![0]), convertValue(entry![1])]));
  };
}

function rowConverter(fields: Fields, notation: Notation, prefix: string): Convert {
  const keys = columnNames(fields);
  const members = Object.entries(fields).map(([name, field], index) => ({
    name,
    convert: converter(field, notation, prefix + keys[index]),
  }));
  const keepsNames = members.every(({ name }, index) => name === keys[index]);
  const keysIn = keyMatcher(keys);
  return (json) => {
    if (typeof json !== 'object' || Array.isArray(json) || json instanceof Literal) return undefined;
    const source = json as Record<string, unknown>;
    const found = keysIn(source);
    // An object that has just the schema's fields, in order, becomes the row.
    const row = keepsNames && found === keys ? source : {};
    members.forEach(({ name, convert }, index) => {
      const key = found[index];
      const item = key === undefined ? undefined : source[key];
      const value = convert(item);
      if (row !== source || !Object.is(value, item)) setOwn(row, name, value);
    });
    return row;
  };
}

/** Finds an object's key for each wanted one, as columns are found. It gives `wanted` itself for exactly those keys. */
function keyMatcher(wanted: readonly string[]): (source: object) => readonly (string | undefined)[] {
  let lastKeys = wanted;
  let lastFound: readonly (string | undefined)[] = wanted;
  const areSame = (a: readonly string[], b: readonly string[]): boolean =>
    a.length === b.length && a.every((key, index) => key === b[index]);
  return (source) => {
    const keys = Object.keys(source);
    if (areSame(keys, wanted)) return wanted;
    if (areSame(keys, lastKeys)) return lastFound;
    lastFound = matchColumns(wanted, keys).map((matches, index) => {
      const rivals = matches.map((match) => keys[match]);
      if (rivals.length > 1) throw unclearMatch('keys', rivals, wanted[index]);
      return rivals.at(0);
    });
    lastKeys = keys;
    return lastFound;
  };
}
