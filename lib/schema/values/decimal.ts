import { plainDecimal } from '../numbers';
import { Exact, ExactKind, exactKind, setKind } from './exact';

/** A number stands for the digits that it prints as, so `0.1` is exactly a tenth. */
export type DecimalLike = Decimal | string | number | bigint;

/** As in `Intl.NumberFormat` and Temporal. `halfExpand` is the rounding of school and of SQL. */
export type RoundingMode =
  'ceil' | 'floor' | 'expand' | 'trunc' | 'halfCeil' | 'halfFloor' | 'halfExpand' | 'halfTrunc' | 'halfEven';

type Units = number | bigint;

/** Bounds the work that one value can cause. */
const MAX_SCALE = 16_383;
const MAX_TEXT = 150_000;
const MAX_SAFE = Number.MAX_SAFE_INTEGER;
/** The mean of decimals has this many more places than they do. */
export const MEAN_PLACES = 6;
/** Those that a double holds exactly. */
export const POWERS_OF_TEN: readonly number[] = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/**
 * An exact decimal number, which keeps its count of decimal places.
 * @example Decimal.from('19.99').multiply(3).round(1).toString() // '60.0'
 */
export class Decimal extends Exact {
  /** The digits without the point: 1250 for 12.50. It is a bigint only past 2^53. */
  declare readonly units: number | bigint;
  /** How many digits follow the point. */
  declare readonly scale: number;

  /** `new Decimal(1250, 2)` is 12.50. */
  constructor(units: number | bigint, scale: number) {
    super();
    this.units = Number.isSafeInteger(units) ? (units as number) + 0 : narrowed(units);
    this.scale = checkScale(scale);
  }

  static from(value: DecimalLike): Decimal {
    if (isDecimal(value)) return value;
    if (typeof value === 'bigint' || Number.isSafeInteger(value)) return new Decimal(value as Units, 0);
    const isText = typeof value === 'string';
    if (!isText && typeof value !== 'number') {
      throw new TypeError(`Expected a Decimal, a string, a number or a bigint, but got ${String(value)}.`);
    }
    const decimal = parseDecimal(String(value));
    if (decimal) return decimal;
    throw new RangeError(`${isText ? JSON.stringify(value.slice(0, 60)) : value} is not a decimal number.`);
  }

  /** -1 if `a` is the smaller, 1 if `b` is, and 0 if they are equal, whatever their scales. */
  static compare(a: DecimalLike, b: DecimalLike): number {
    const x = Decimal.from(a);
    const y = Decimal.from(b);
    const scale = Math.max(x.scale, y.scale);
    const left = unitsAt(x, scale);
    const right = unitsAt(y, scale);
    return left < right ? -1 : left > right ? 1 : 0;
  }

  /** -1, 0 or 1. */
  get sign(): number {
    return this.units < 0 ? -1 : this.units > 0 ? 1 : 0;
  }

  /** The sum has the larger of the two scales. */
  add(other: DecimalLike): Decimal {
    const term = Decimal.from(other);
    const scale = Math.max(this.scale, term.scale);
    const a = unitsAt(this, scale);
    const b = unitsAt(term, scale);
    const isSafe = typeof a === 'number' && typeof b === 'number' && Math.abs(a + b) <= MAX_SAFE;
    return new Decimal(isSafe ? a + b : BigInt(a) + BigInt(b), scale);
  }

  subtract(other: DecimalLike): Decimal {
    return this.add(Decimal.from(other).negate());
  }

  /** The product's scale is the sum of the two scales. */
  multiply(other: DecimalLike): Decimal {
    const { units, scale } = Decimal.from(other);
    return new Decimal(times(this.units, units), this.scale + scale);
  }

  /** The quotient, rounded once to `scale` places. */
  divide(other: DecimalLike, scale: number, mode: RoundingMode = 'halfExpand'): Decimal {
    const divisor = asDivisor(other);
    const shift = checkScale(scale) + divisor.scale - this.scale;
    const units = quotient(shifted(this.units, Math.max(shift, 0)), shifted(divisor.units, Math.max(-shift, 0)), mode);
    return new Decimal(units, scale);
  }

  /** It has the sign of this number, as `%` does. */
  remainder(other: DecimalLike): Decimal {
    const divisor = asDivisor(other);
    const scale = Math.max(this.scale, divisor.scale);
    return new Decimal(BigInt(unitsAt(this, scale)) % BigInt(unitsAt(divisor, scale)), scale);
  }

  /** The number with exactly `scale` places. */
  round(scale: number = 0, mode: RoundingMode = 'halfExpand'): Decimal {
    const shift = checkScale(scale) - this.scale;
    return new Decimal(quotient(shifted(this.units, Math.max(shift, 0)), shifted(1, Math.max(-shift, 0)), mode), scale);
  }

  negate(): Decimal {
    return new Decimal(-this.units, this.scale);
  }

  abs(): Decimal {
    return this.units < 0 ? this.negate() : this;
  }

  /** 1.5 equals 1.50. */
  equals(other: DecimalLike): boolean {
    return Decimal.compare(this, other) === 0;
  }

  lessThan(other: DecimalLike): boolean {
    return Decimal.compare(this, other) < 0;
  }

  lessThanOrEqual(other: DecimalLike): boolean {
    return Decimal.compare(this, other) <= 0;
  }

  greaterThan(other: DecimalLike): boolean {
    return Decimal.compare(this, other) > 0;
  }

  greaterThanOrEqual(other: DecimalLike): boolean {
    return Decimal.compare(this, other) >= 0;
  }

  /** The nearest double. */
  toNumber(): number {
    const { units, scale } = this;
    const isOneDivision = typeof units === 'number' && scale < POWERS_OF_TEN.length;
    return isOneDivision ? units / POWERS_OF_TEN[scale] : Number(`${units}e-${scale}`);
  }

  /** Every place of the scale, and never an exponent. */
  toString(): string {
    const { units, scale } = this;
    if (scale === 0) return String(units);
    const digits = String(units < 0 ? -units : units).padStart(scale + 1, '0');
    return `${units < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  }
}
setKind(Decimal, ExactKind.Decimal);

export function isDecimal(value: unknown): value is Decimal {
  return exactKind(value) === ExactKind.Decimal;
}

/** Reads `-12.50` or `1.25e1`. It gives undefined for other text. */
export function parseDecimal(text: string): Decimal | undefined {
  const plain = text.length > MAX_TEXT ? undefined : plainDecimal(text);
  if (plain === undefined) return undefined;
  const point = plain.indexOf('.');
  const digits = point < 0 ? plain : plain.slice(0, point) + plain.slice(point + 1);
  const scale = point < 0 ? 0 : digits.length - point;
  return scale > MAX_SCALE ? undefined : new Decimal(digits.length < 16 ? Number(digits) : BigInt(digits), scale);
}

/** The same number with no zero at the end of its fraction. Equal decimals have one shortest form. */
export function shortest(value: Decimal): Decimal {
  let { units, scale } = value;
  if (typeof units === 'number') for (; scale > 0 && units % 10 === 0; scale--) units /= 10;
  else for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
  return scale === value.scale ? value : new Decimal(units, scale);
}

/** The same number with exactly `scale` places. It gives undefined if that takes rounding, or more than `precision` digits. */
export function fitted(value: Decimal, precision: number, scale: number): Decimal | undefined {
  const scaled = value.scale === scale ? value : value.round(scale, 'trunc');
  if (value.scale > scale && !scaled.equals(value)) return undefined;
  const { units } = scaled;
  const limit = typeof units === 'number' ? (POWERS_OF_TEN[precision] ?? Infinity) : bigPower(precision);
  return units < limit && -units < limit ? scaled : undefined;
}

function narrowed(units: unknown): Units {
  if (typeof units === 'bigint') return units <= MAX_SAFE && units >= -MAX_SAFE ? Number(units) : units;
  throw new TypeError(
    'new Decimal(units, scale) takes a safe integer or a bigint. For others, use Decimal.from(value).',
  );
}

function checkScale(scale: number): number {
  if ((scale | 0) === scale && scale >= 0 && scale <= MAX_SCALE) return scale | 0;
  throw new RangeError(`A Decimal's scale is its count of places, from 0 to ${MAX_SCALE}, but this one is ${scale}.`);
}

function asDivisor(value: DecimalLike): Decimal {
  const divisor = Decimal.from(value);
  if (divisor.units === 0) throw new RangeError('A Decimal cannot be divided by zero.');
  return divisor;
}

const bigPowers: bigint[] = [];

function bigPower(power: number): bigint {
  return power > 100 ? 10n ** BigInt(power) : (bigPowers[power] ??= 10n ** BigInt(power));
}

function times(a: Units, b: Units): Units {
  const isSafe = typeof a === 'number' && typeof b === 'number' && Math.abs(a * b) <= MAX_SAFE;
  return isSafe ? a * b : BigInt(a) * BigInt(b);
}

function shifted(units: Units, places: number): Units {
  return places === 0 ? units : times(units, places < 16 ? POWERS_OF_TEN[places] : bigPower(places));
}

function unitsAt(value: Decimal, scale: number): Units {
  return shifted(value.units, scale - value.scale);
}

export function quotient(a: Units, b: Units, mode: RoundingMode): Units {
  const sign = a < 0 === b < 0 ? 1 : -1;
  if (typeof a === 'number' && typeof b === 'number') {
    const rest = a % b;
    const whole = (a - rest) / b;
    const expands = roundsAway(mode, sign, 2 * Math.abs(rest) - Math.abs(b), whole % 2 !== 0);
    return expands && rest !== 0 ? whole + sign : whole;
  }
  const [x, y] = [BigInt(a), BigInt(b)];
  const [whole, rest] = [x / y, x % y];
  const expands = roundsAway(mode, sign, Number(2n * (x < 0n ? -rest : rest) - (y < 0n ? -y : y)), whole % 2n !== 0n);
  return expands && rest !== 0n ? whole + BigInt(sign) : whole;
}

/** Whether an inexact quotient moves away from zero. `pastHalf` has the sign of its dropped fraction less a half. */
function roundsAway(mode: RoundingMode, sign: number, pastHalf: number, isOdd: boolean): boolean {
  switch (mode) {
    case 'halfExpand':
      return pastHalf >= 0;
    case 'halfTrunc':
      return pastHalf > 0;
    case 'halfEven':
      return pastHalf === 0 ? isOdd : pastHalf > 0;
    case 'halfCeil':
    case 'halfFloor':
      return pastHalf === 0 ? sign > 0 === (mode === 'halfCeil') : pastHalf > 0;
    case 'ceil':
    case 'floor':
      return sign > 0 === (mode === 'ceil');
    case 'expand':
    case 'trunc':
      return mode === 'expand';
    default:
      throw new RangeError(
        `${String(mode)} is not a rounding mode. ` +
          'Use halfExpand, halfEven, halfTrunc, halfCeil, halfFloor, expand, trunc, ceil or floor.',
      );
  }
}
