import { types } from 'node:util';
import { typeTest, wrongValue } from '../../schema/conformity';
import { datePrinter } from '../../schema/date-format';
import type { Field } from '../../schema/field';
import { canBeEmpty } from '../../schema/from-text';
import { printBase64, printJson } from '../../schema/json-print';
import { isDate } from '../../schema/plain-object';
import { textPrinter } from '../../schema/to-text';
import type { CsvSettings } from './options';
import type { RowBuffer } from './row-buffer';

export type CellWriter = (value: unknown) => void;

/** Writes the values of a field, and throws for any other. */
export function fieldWriter(field: Field, place: string, out: RowBuffer, settings: CsvSettings): CellWriter {
  const { type, isNullable } = field;
  const fits = typeTest(field);
  const otherwise = (value: unknown): void => {
    if (value !== null || !isNullable) throw wrongValue(place, field, value);
    out.null();
  };
  switch (type.kind) {
    case 'string':
      return (value) => (typeof value === 'string' ? out.text(value, isNullable, place) : otherwise(value));
    case 'byte':
    case 'int16':
    case 'int32':
      return (value) => (fits(value) ? out.number((value as number) | 0, place) : otherwise(value));
    case 'float':
    case 'double':
      return (value) => (fits(value) ? out.number(value as number, place) : otherwise(value));
  }
  if (type.kind === 'datetime' && (type.format ?? settings.dateFormat) === undefined) {
    return (value) => (fits(value) ? out.date(value as Date, place) : otherwise(value));
  }
  const print = textPrinter(field, settings, place);
  const isText = canBeEmpty(field);
  // Base64 and lists of numbers may start like a formula, but cannot call anything, and must read back as they are.
  const isFreeText = type.kind === 'array' && isText && type.item.type.kind === 'string';
  return (value) => {
    if (value === null) return otherwise(value);
    const text = print(value);
    if (isFreeText || (isText && (text === '' || text === settings.nullValue))) out.text(text, isNullable, place);
    else out.value(text, place);
  };
}

/** Writes a value of any type that has a faithful text, and throws for any other. */
export function anyWriter(out: RowBuffer, settings: CsvSettings): (value: unknown, place: string) => void {
  const { dateFormat, nullValue } = settings;
  const printDate = datePrinter(dateFormat);
  const keepsEmpty = nullValue !== undefined;
  return (value, place) => {
    if (typeof value === 'string') return out.text(value, keepsEmpty, place);
    if (typeof value === 'number' && Number.isFinite(value)) return out.number(value, place);
    if (value === null) return out.null();
    if (typeof value === 'boolean' || typeof value === 'bigint') return out.value(String(value), place);
    if (isDate(value) && !Number.isNaN(value.getTime())) {
      return dateFormat === undefined ? out.date(value, place) : out.value(printDate(value), place);
    }
    if (types.isUint8Array(value) && value.length > 0) return out.value(printBase64(value), place);
    const json = printJson(value, place);
    // What toJSON makes a string is written as that string.
    if (json.startsWith('"')) out.text(JSON.parse(json) as string, keepsEmpty, place);
    else if (json === 'null') out.null();
    else out.value(json, place);
  };
}
