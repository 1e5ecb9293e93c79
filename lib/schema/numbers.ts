export type IntegerKind = 'byte' | 'int16' | 'int32';

/** How a file spells numbers and dates. */
export interface Notation {
  readonly dateFormat?: string;
  readonly decimalComma?: boolean;
  readonly thousandsSeparator?: string;
  readonly currency?: string;
  readonly percent?: boolean;
  readonly nonFinite?: boolean;
}

/** The largest value of each kind. The smallest is one below its negative. */
export const INTEGER_MAX: Readonly<Record<IntegerKind, number>> = { byte: 127, int16: 32_767, int32: 2_147_483_647 };

export const PLAIN_DECIMAL = /^-?\d+(?:\.\d+)?$/;

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
// `1.000` is left out, since much of the world means a thousand by it.
const INTEGER = /^([+-]?\d+)(?:\.(?:00?|0{4,}))?$/;
const MAX_EXPONENT = 1000;

export function fitsInteger(value: number, kind: IntegerKind): boolean {
  return Number.isInteger(value) && value <= INTEGER_MAX[kind] && value >= -INTEGER_MAX[kind] - 1;
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

export function fitsUint64(value: bigint): boolean {
  return BigInt.asUintN(64, value) === value;
}

export function fitsFloat(value: number, kind: 'float' | 'double'): boolean {
  return Number.isFinite(kind === 'float' ? Math.fround(value) : value);
}

/** Respells a number with a decimal point and no grouping. What breaks the notation comes out as no number at all. */
export function respell(text: string, { decimalComma, thousandsSeparator, currency, percent }: Notation): string {
  let number = text.trim().replace('\u2212', '-');
  if (currency !== undefined) number = withoutCurrency(number, currency);
  if (percent && number.endsWith('%'))
    return `${respell(number.slice(0, -1), { decimalComma, thousandsSeparator })}e-2`;
  if (thousandsSeparator !== undefined) {
    if (thousandsSeparator === ' ') number = number.replace(/[\u00a0\u202f]/g, ' ');
    const [first, ...groups] = number.split(thousandsSeparator);
    const last = groups.pop();
    if (last !== undefined) {
      const isGrouped = /^[+-]?[1-9]\d{0,2}$/.test(first) && groups.every((group) => /^\d{2,3}$/.test(group));
      if (!isGrouped || !/^\d{3}(?!\d)/.test(last)) return '';
      number = first + groups.join('') + last;
    }
  }
  if (!decimalComma) return number;
  return number.includes('.') ? '' : number.replace(',', '.');
}

/** `$5`, `5 $`, `-$5` and `$-5`, and the negatives of accounts: `($5)` and `$(5)`. */
function withoutCurrency(text: string, currency: string): string {
  const at = text.indexOf(currency);
  const [before, after] = at < 0 ? [text, ''] : [text.slice(0, at).trim(), text.slice(at + currency.length).trim()];
  if (/\d/.test(before) && /\d/.test(after)) return '';
  return (before + after).replace(/^\((?![+-])(.*)\)$/, '-$1').replace(/^([+-])\s+/, '$1');
}

/** The value of `nan`, `inf` or `-Infinity`, in any case. */
export function nonFiniteNumber(text: string): number | undefined {
  const [, sign, nan] = /^([+-]?)(?:(nan)|inf(?:inity)?)$/i.exec(text.trim()) ?? [];
  return sign === undefined ? undefined : nan ? NaN : sign === '-' ? -Infinity : Infinity;
}

export function isNumberText(text: string): boolean {
  return NUMBER.test(text);
}

/** The sign and digits of an integer, if the text is one. */
export function integerDigits(text: string): string | undefined {
  return INTEGER.exec(text)?.[1];
}

/** A number with every digit that it was given and no exponent, if the text is one. */
export function plainDecimal(text: string): string | undefined {
  if (PLAIN_DECIMAL.test(text)) return text;
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  if (Math.abs(Number(exponent)) > MAX_EXPONENT) return undefined;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(-point, 0)) + (whole + fraction).padEnd(point, '0');
  const [before, after] = [digits.slice(0, Math.max(point, 0)), digits.slice(Math.max(point, 0))];
  return (sign === '-' ? '-' : '') + (before.replace(/^0+/, '') || '0') + (after && `.${after}`);
}
