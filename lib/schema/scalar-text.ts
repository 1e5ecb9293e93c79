import { dateParser } from './date-format';
import type { Field } from './field';
import { mismatch, NULLABLE_HINT, quoted } from './mismatch';
import {
  fitsFloat,
  fitsInt64,
  fitsInteger,
  integerDigits,
  isNumberText,
  type Notation,
  plainDecimal,
  respell,
} from './numbers';

const BOOLEANS = new Map<string, boolean>([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);
const MAX_INT64_TEXT = 64;

/** Reads the text of one value that is neither an array nor a row, or throws a fault about `place`. */
export function scalarParser(field: Field, notation: Notation, place: string): (text: string) => unknown {
  const parse = lenientParser(field, notation);
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw mismatch(place, field, quoted(text), hintFor(field, notation, text.trim()));
    return value;
  };
}

/** Its result is undefined for text that is not of the field's type. */
function lenientParser({ type }: Field, notation: Notation): (text: string) => unknown {
  const { kind } = type;
  switch (kind) {
    case 'byte':
    case 'int16':
    case 'int32':
      return (text) => {
        const value = Number(integerDigits(respell(text, notation)));
        return fitsInteger(value, kind) ? value | 0 : undefined;
      };
    case 'int64':
      return (text) => {
        const digits = integerDigits(respell(text, notation));
        if (digits === undefined || digits.length > MAX_INT64_TEXT) return undefined;
        const value = BigInt(digits);
        return fitsInt64(value) ? value : undefined;
      };
    case 'float':
    case 'double':
      return (text) => {
        const number = respell(text, notation);
        return isNumberText(number) && fitsFloat(Number(number), kind) ? Number(number) : undefined;
      };
    case 'decimal':
      return (text) => plainDecimal(respell(text, notation));
    case 'boolean':
      return (text) => BOOLEANS.get(text.trim().toLowerCase());
    case 'datetime': {
      const parse = dateParser(type.format ?? notation.dateFormat);
      return (text) => {
        const time = parse(text.trim());
        return Number.isNaN(time) ? undefined : new Date(time);
      };
    }
    case 'bytes':
      return (text) => parseBase64(text.trim());
    default:
      return (text) => text;
  }
}

function parseBase64(text: string): Uint8Array | undefined {
  const bytes = Buffer.from(text, 'base64');
  // Buffer skips what it does not know, so only encoding again shows that all of the text was used.
  const expected = text.replace(/==?$/, '').replaceAll('+', '-').replaceAll('/', '_');
  return bytes.toString('base64url') === expected ? new Uint8Array(bytes) : undefined;
}

function hintFor({ type }: Field, notation: Notation, text: string): string | undefined {
  if (text === '') return NULLABLE_HINT;
  if (/^(?:null|none|nan|n\/?a|#n\/a|\\n|-)$/i.test(text)) {
    return `If that marks a missing value, make the field .nullable() and, for CSV, set nullValue: ${quoted(text)}.`;
  }
  if (type.kind === 'boolean') return 'A boolean is true, false, t, f, yes, no, y, n, 1 or 0.';
  if (type.kind === 'bytes') return 'Bytes are written as base64.';
  if (type.kind === 'datetime') {
    const format = type.format ?? notation.dateFormat;
    return format === undefined
      ? "If it is a real date, set the dateFormat option to say how it is written, such as 'DD/MM/YYYY' or 'MM/DD/YYYY'."
      : `It is not a date in the format ${format}.`;
  }
  const number = respell(text, notation);
  const wantsInteger = type.kind !== 'float' && type.kind !== 'double' && type.kind !== 'decimal';
  if (wantsInteger ? integerDigits(number) !== undefined : isNumberText(number)) {
    return 'It is out of range: use a wider type, such as int64 or decimal.';
  }
  if (!/^[+-]?\d[\d.,'\s]*$/.test(text)) return undefined;
  return isNumberText(number)
    ? 'For fractions use double or decimal. If the mark groups digits, set the thousandsSeparator option.'
    : 'Say how the file writes numbers, with the options decimalComma and thousandsSeparator.';
}
