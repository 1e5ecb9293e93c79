import { Decimal, POWERS_OF_TEN } from '../../schema/values/decimal';

/** How many digits a decimal column holds in all, and how many of them follow the point. */
export interface DecimalSize {
  readonly precision: number;
  readonly scale: number;
}

/** With no more digits than this, a double that is parsed and scaled is off by less than a half. */
const EXACT_DIGITS = 15;

/** The number `unscaled` × 10^-scale, with `scale` digits after the point. */
export function printDecimal(unscaled: number | bigint, scale: number): string {
  return new Decimal(unscaled, scale).toString();
}

/** A plain decimal × 10^scale, or undefined if the size would cost it a digit. */
export function unscale(text: string, { precision, scale }: DecimalSize): number | bigint | undefined {
  const point = text.indexOf('.');
  const digits = (point < 0 ? text.length : point) + scale;
  if (digits <= Math.min(precision, EXACT_DIGITS) && (point < 0 || text.length - point - 1 <= scale)) {
    return Math.round(Number(text) * POWERS_OF_TEN[scale]);
  }
  const [whole, fraction = ''] = text.split('.');
  if (/[1-9]/.test(fraction.slice(scale)) || whole.replace(/^-?0*/, '').length > precision - scale) return undefined;
  return BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'));
}

/** Reads a big-endian integer in two's complement. */
export function signedInteger(bytes: Uint8Array): bigint {
  if (bytes.length === 0) return 0n;
  const hex = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${hex}`));
}
