import { types } from 'node:util';
import { typeTest, wrongValue } from '../../schema/conformity';
import { datePrinter } from '../../schema/date-format';
import { momentPrinter } from '../../schema/exact-fields';
import type { Field } from '../../schema/field';
import { canBeEmpty } from '../../schema/from-text';
import { printBase64, printJson } from '../../schema/json-print';
import { isDate } from '../../schema/plain-object';
import { textPrinter } from '../../schema/to-text';
import { isDecimal } from '../../schema/values/decimal';
import { ExactKind, exactKind, isExact } from '../../schema/values/exact';
import type { Moment } from '../../schema/values/temporal';
import type { CsvSettings } from './options';
import type { RowBuffer } from './row-buffer';

export type ValueWriter = (value: unknown) => void;

/** Writes the values of a field, and throws for any other. */
export function fieldWriter(field: Field, place: string, out: RowBuffer, settings: CsvSettings): ValueWriter {
  const { type, isNullable } = field;
  const fits = typeTest(field, settings.nonFinite);
  const otherwise = (value: unknown): void => {
    if (value !== null || !isNullable) throw wrongValue(place, field, value, settings.nonFinite);
    out.putNull();
  };
  switch (type.kind) {
    case 'string':
      return (value) => (typeof value === 'string' ? out.putString(value, isNullable, place) : otherwise(value));
    case 'byte':
    case 'int16':
    case 'int32':
      return (value) => (fits(value) ? out.putNumber((value as number) | 0, place) : otherwise(value));
    case 'float':
    case 'double':
      return (value) => (fits(value) ? out.putNumber(value as number, place) : otherwise(value));
  }
  if (type.kind === 'datetime' && (type.format ?? settings.dateFormat) === undefined) {
    return (value) => (fits(value) ? out.putTime((value as Date).getTime(), place) : otherwise(value));
  }
  const print = textPrinter(field, settings, place);
  const isText = canBeEmpty(field);
  // Base64 and lists of numbers may start like a formula, but cannot call anything, and must read back as they are.
  const isFreeText = type.kind === 'array' && isText && type.item.type.kind === 'string';
  return (value) => {
    if (value === null) return otherwise(value);
    const text = print(value);
    if (isFreeText || (isText && (text === '' || text === settings.nullValue))) out.putString(text, isNullable, place);
    else out.putLiteral(text, place);
  };
}

/** Writes a value of any type that has a faithful text, and throws for any other. */
export function anyWriter(place: string, out: RowBuffer, settings: CsvSettings): ValueWriter {
  const { dateFormat, nullValue, quote, nonFinite } = settings;
  const printDate = datePrinter(dateFormat);
  const printMoment = momentPrinter({ kind: 'date' }, dateFormat);
  const keepsEmpty = quote !== false || nullValue !== undefined;
  return (value) => {
    if (typeof value === 'string') return out.putString(value, keepsEmpty, place);
    if (typeof value === 'number' && (nonFinite || Number.isFinite(value))) return out.putNumber(value, place);
    if (value === null) return out.putNull();
    if (typeof value === 'boolean' || typeof value === 'bigint') return out.putLiteral(String(value), place);
    if (isDate(value) && !Number.isNaN(value.getTime())) {
      return dateFormat === undefined ? out.putTime(value.getTime(), place) : out.putLiteral(printDate(value), place);
    }
    if (isExact(value)) {
      const isPlain = dateFormat === undefined || isDecimal(value) || exactKind(value) === ExactKind.PlainTime;
      return isPlain ? out.putExact(value, place) : out.putLiteral(printMoment(value as Moment), place);
    }
    if (types.isUint8Array(value) && value.length > 0) return out.putLiteral(printBase64(value), place);
    const json = printJson(value, place, nonFinite);
    // What toJSON makes a string is written as that string.
    if (json.startsWith('"')) out.putString(JSON.parse(json) as string, keepsEmpty, place);
    else if (json === 'null') out.putNull();
    else out.putLiteral(json, place);
  };
}
