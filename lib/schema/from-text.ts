import { type Field, isNested } from './field';
import { jsonParser } from './from-json';
import type { Notation } from './numbers';
import { scalarParser } from './scalar-text';

/** Whether empty text is a value of the field, and so cannot also stand for null. */
export function canBeEmpty({ type }: Field): boolean {
  return type.kind === 'string' || type.kind === 'bytes' || (type.kind === 'array' && type.separator !== undefined);
}

/** Reads the text of a cell that is not null as a value of the field, or throws a fault about `place`. */
export function textParser(field: Field, notation: Notation, place: string): (text: string) => unknown {
  const { type } = field;
  if (!isNested(type)) return scalarParser(field, notation, place);
  if (type.kind !== 'array' || type.separator === undefined) return jsonParser(field, notation, place, `${place}.`);
  const { item, separator } = type;
  const parse = scalarParser(item, notation, `${place}[]`);
  const parseItem = (text: string): unknown => (text === '' && item.isNullable ? null : parse(text));
  return (text) => (text === '' ? [] : text.split(separator).map(parseItem));
}
