import { UUID } from './conformity';
import { dateParser, isCountFormat } from './date-format';
import { formatOf, isMomentType, momentParser, numericHint } from './exact-fields';
import type { Field } from './field';
import { mismatch, NON_FINITE_HINT, NULLABLE_HINT, quoted } from './mismatch';
import {
  fitsFloat,
  fitsInt64,
  fitsInteger,
  fitsUint64,
  integerDigits,
  isNumberText,
  nonFiniteNumber,
  type Notation,
  plainDecimal,
  respell,
} from './numbers';
import { fitted, parseDecimal } from './values/decimal';

const BOOLEANS = new Map<string, boolean>([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);
const MAX_INT64_TEXT = 64;
const UUID_TEXT = /^(?:urn:uuid:)?([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/;

/** Reads the text of one value that is not an array, a row or a map, or throws a fault about `place`. */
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
    case 'uint64':
      return (text) => {
        const digits = integerDigits(respell(text, notation));
        if (digits === undefined || digits.length > MAX_INT64_TEXT) return undefined;
        const value = BigInt(digits);
        return (kind === 'int64' ? fitsInt64(value) : fitsUint64(value)) ? value : undefined;
      };
    case 'float':
    case 'double':
      return (text) => {
        const number = respell(text, notation);
        if (!isNumberText(number)) return notation.nonFinite ? nonFiniteNumber(text) : undefined;
        return fitsFloat(Number(number), kind) ? Number(number) : undefined;
      };
    case 'decimal':
      return (text) => plainDecimal(respell(text, notation));
    case 'numeric':
      return (text) => {
        const value = parseDecimal(respell(text, notation));
        return value && fitted(value, type.precision, type.scale);
      };
    case 'date':
    case 'time':
    case 'timestamp': {
      const parse = momentParser(type, notation.dateFormat);
      const respells = notation.decimalComma && isCountFormat(formatOf(type, notation.dateFormat));
      return (text) => {
        const value = parse(respells ? respell(text, notation) : text.trim());
        return typeof value === 'object' ? value : undefined;
      };
    }
    case 'uuid':
      return parseUuid;
    case 'boolean':
      return (text) => BOOLEANS.get(text.trim().toLowerCase());
    case 'datetime': {
      const parse = dateParser(type.format ?? notation.dateFormat);
      const isCount = isCountFormat(type.format ?? notation.dateFormat);
      return (text) => {
        const time = parse(isCount && notation.decimalComma ? respell(text, notation) : text.trim());
        return Number.isNaN(time) ? undefined : new Date(time);
      };
    }
    case 'bytes':
      return (text) => parseBase64(text.trim());
    default:
      return (text) => text;
  }
}

/** Takes either case, with or without hyphens and braces. */
export function parseUuid(text: string): string | undefined {
  if (UUID.test(text)) return text;
  const bare = text.trim().replace(/^\{(.*)\}$/, '$1');
  return UUID_TEXT.exec(bare.toLowerCase())?.slice(1).join('-');
}

function parseBase64(text: string): Uint8Array | undefined {
  const bytes = Buffer.from(text, 'base64');
  // Buffer skips what it does not know, so only encoding again shows that all of the text was used.
  const expected = text.replace(/==?$/, '').replaceAll('+', '-').replaceAll('/', '_');
  return bytes.toString('base64url') === expected ? new Uint8Array(bytes) : undefined;
}

function hintFor({ type }: Field, notation: Notation, text: string): string | undefined {
  if (text === '') return NULLABLE_HINT;
  const isFloat = type.kind === 'float' || type.kind === 'double';
  if (isFloat && notation.nonFinite === false && nonFiniteNumber(text) !== undefined) {
    const asNull = /n$/i.test(text)
      ? ` If it marks a missing value, make the field .nullable() and, for CSV, set nullValue: ${quoted(text)}.`
      : '';
    return NON_FINITE_HINT + asNull;
  }
  if (/^(?:null|none|nan|n\/?a|#n\/a|\\n|-)$/i.test(text)) {
    return `If that marks a missing value, make the field .nullable() and, for CSV, set nullValue: ${quoted(text)}.`;
  }
  if (/^#(?:DIV\/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)$/.test(text)) {
    return 'That is the error of a formula: fix it in the spreadsheet, and export again.';
  }
  if (type.kind === 'boolean') return 'A boolean is true, false, t, f, yes, no, y, n, 1 or 0.';
  if (type.kind === 'bytes') return 'Bytes are written as base64.';
  if (type.kind === 'uuid') return 'A UUID has 32 hexadecimal digits.';
  const reason = isMomentType(type) ? momentParser(type, notation.dateFormat)(text) : undefined;
  if (typeof reason === 'string') return reason;
  if (type.kind === 'time') return 'A time of day looks like 14:30, 14:30:00.25 or 2:30 PM.';
  if (type.kind === 'datetime' || isMomentType(type)) return dateHint(text, formatOf(type, notation.dateFormat));
  const number = respell(text, notation);
  const decimal = type.kind === 'numeric' && parseDecimal(number);
  if (decimal) return numericHint(decimal, type);
  const wantsInteger = !isFloat && type.kind !== 'decimal' && type.kind !== 'numeric';
  if (wantsInteger ? integerDigits(number) !== undefined : isNumberText(number)) {
    return 'It is out of range: use a wider type, such as int64 or decimal.';
  }
  const symbol = /^[^\d]*?([A-Z]{0,2}\p{Sc})|([A-Z]{0,2}\p{Sc})\)?$/u.exec(text)?.slice(1).join('');
  if (symbol && /\d/.test(text) && notation.currency !== symbol) {
    return notation.currency
      ? `The currency option is ${quoted(notation.currency)}. Read a column of several currencies as a string.`
      : `To read amounts in CSV, set currency: ${quoted(symbol)}.`;
  }
  if (text.endsWith('%') && !notation.percent) {
    return 'To read 12.5% in CSV as 0.125, set percent: true, and make the field a double or a decimal.';
  }
  if (/^\([\d.,' ]+\)$/.test(text) && notation.currency === undefined) {
    return "If brackets mark negative amounts in CSV, set the currency option: '' if they have no symbol.";
  }
  if (!/^[+-]?\d[\d.,'\s]*$/.test(respell(text.replace(/%$/, ''), { currency: notation.currency }))) return undefined;
  return isNumberText(number)
    ? 'For fractions use double or decimal. If the mark groups digits, set the thousandsSeparator option.'
    : 'Say how the file writes numbers, with the options decimalComma and thousandsSeparator.';
}

function dateHint(text: string, format: string | undefined): string {
  if (format !== undefined) return `It is not a date in the format ${format}.`;
  const example = /^\d{8}$/.test(text) ? "'YYYYMMDD'" : "'DD/MM/YYYY' or 'MM/DD/YYYY'";
  return (
    countHint(text) ?? `If it is a real date, set the dateFormat option to say how it is written, such as ${example}.`
  );
}

/** Advice on a date that is written as a number. */
export function countHint(text: string): string | undefined {
  const digits = /^(\d+)(?:[.,]\d+)?$/.exec(text)?.[1].length;
  if (digits === 5) {
    return "If it is a spreadsheet's day number, set dateFormat: 'excel', or 'excel-1904' if the workbook counts from 1904.";
  }
  if (digits === 9 || digits === 10) return "If it counts seconds since 1970, set dateFormat: 'unix'.";
  return digits === 12 || digits === 13
    ? "If it counts milliseconds since 1970, set dateFormat: 'unix-ms'."
    : undefined;
}
