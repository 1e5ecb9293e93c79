import type { Field, Fields } from './field';
import { parseJson, parseJsonNumbers } from './json-parse';
import { describeValue, mismatch, NULLABLE_HINT } from './mismatch';
import { fitsFloat, fitsInteger, type Notation } from './numbers';
import { setOwn } from './plain-object';
import { scalarParser } from './scalar-text';

type Convert = (json: unknown) => unknown;

/** A JSON number as it was written. */
class Literal {
  constructor(readonly text: string) {}
}

const NEEDS_DIGITS = new Error('A number was rounded by JSON.parse.');

/** Reads JSON text as a value of the field. `place` names the whole, and `prefix` goes before its fields' names. */
export function jsonParser(field: Field, notation: Notation, place: string, prefix: string): (text: string) => unknown {
  const convert = converter(field, { dateFormat: notation.dateFormat }, place, prefix);
  return (text) => {
    try {
      return convert(parseJson(text, place));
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
    if (value === undefined) throw mismatch(place, field, json instanceof Literal ? json.text : describeValue(json));
    return value;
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
  const parse = scalarParser(field, notation, place);
  const fromNumber = numberConverter(field);
  const isExact = type.kind === 'decimal' || type.kind === 'int64';
  return (json) => {
    if (typeof json === 'number') return fromNumber(json);
    if (typeof json === 'string') return parse(json);
    if (typeof json === 'boolean') return type.kind === 'boolean' ? json : undefined;
    if (json instanceof Literal) return isExact ? parse(json.text) : fromNumber(Number(json.text));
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
    case 'decimal':
      return (json) => {
        if (kind === 'int64' && Number.isSafeInteger(json)) return BigInt(json);
        throw NEEDS_DIGITS;
      };
    default:
      return () => undefined;
  }
}

function rowConverter(fields: Fields, notation: Notation, prefix: string): Convert {
  const members = Object.entries(fields).map(([name, field]) => {
    const key = field.column ?? name;
    return { name, key, isInherited: key in {}, convert: converter(field, notation, prefix + key) };
  });
  const keepsNames = members.every(({ name, key }) => name === key);
  return (json) => {
    if (typeof json !== 'object' || Array.isArray(json) || json instanceof Literal) return undefined;
    const source = json as Record<string, unknown>;
    // An object that has just the schema's fields, in order, becomes the row.
    let done = 0;
    let isExact = keepsNames;
    for (const key in source) {
      if (!(isExact &&= done < members.length && key === members[done].key)) break;
      const item = source[key];
      const value = members[done++].convert(item);
      if (!Object.is(value, item)) source[key] = value;
    }
    if (isExact && done === members.length) return source;
    const row: Record<string, unknown> = {};
    members.forEach(({ name, key, isInherited, convert }, index) => {
      const item = isInherited && !Object.hasOwn(source, key) ? undefined : source[key];
      setOwn(row, name, index < done ? item : convert(item));
    });
    return row;
  };
}
