import { numericHint } from '../../../schema/exact-fields';
import type { FieldType, NumericType } from '../../../schema/field';
import { printBase64 } from '../../../schema/json-print';
import { fitsFloat, fitsUint64, INTEGER_MAX } from '../../../schema/numbers';
import { parseUuid } from '../../../schema/scalar-text';
import { Decimal, fitted } from '../../../schema/values/decimal';
import { type DecimalSize, printDecimal } from '../decimals';

/** Stands for a value that its field cannot hold. */
export class Misfit {
  constructor(
    /** The value with nothing lost, for the message and the dead letter. */
    readonly value: string | null,
    readonly hint?: string,
  ) {}
}

/** How the values that pages hold become those of a field's column. */
export interface Conversion {
  /** Converts one value. It gives a Misfit, or a Decimal or a time, where no number will do. It serves bounds, and the batches that `bulk` cannot. */
  readonly convert: (stored: never) => unknown;
  readonly bulk?: Bulk;
  /** Which values can be misfits. `outOfRange` lets statistics prove that a chunk has none. */
  readonly misfits: 'never' | 'outOfRange' | 'anywhere';
  /** Stored integers outside it need `convert`, and their bounds prove nothing. */
  readonly range?: Range;
  /** Set if JavaScript orders the converted values as the format orders the stored ones. */
  readonly keepsOrder?: boolean;
}

export type Range = readonly [least: bigint, most: bigint];

/** What kernels do to convert a whole batch. */
export type Bulk =
  | { readonly kind: 'copy' | 'floats' | 'text' | 'bytes' }
  | { readonly kind: 'decimalText'; readonly scale: number }
  | {
      readonly kind: 'integers';
      /** First, in integers, rounding down. If it must be exact, a remainder needs `convert`. */
      readonly divisor?: bigint;
      readonly isExact?: boolean;
      /** Set for a time that keeps its remainder, to the nanoseconds in 1 of that. */
      readonly tick?: number;
      /** Then, in doubles. */
      readonly times?: number;
      readonly over?: number;
    };

export const INT64_RANGE: Range = [-(2n ** 63n), 2n ** 63n - 1n];

type Kind = FieldType['kind'];

const WIDER = 'Read the column with a field that holds such values, such as field.int64() or field.decimal().';
const SAFE_RANGE: Range = [BigInt(Number.MIN_SAFE_INTEGER), BigInt(Number.MAX_SAFE_INTEGER)];
/** A double holds the powers of ten up to this one exactly, so that dividing by one rounds only once. */
const MAX_EXACT_SCALE = 22;
/** Any integer of this many bytes is a finite double. */
const MAX_FINITE_BYTES = 127;

export function fromInteger(bits: number, isSigned: boolean, kind: Kind): Conversion | undefined {
  const conversion = fromWhole(kind);
  if (!conversion) return undefined;
  if (kind === 'uint64' && bits === 64 && !isSigned) return { ...conversion, bulk: { kind: 'copy' }, misfits: 'never' };
  if (!isSigned) return { ...conversion, range: [0n, conversion.range![1]] };
  if (kind === (bits === 64 ? 'int64' : 'int32')) return { ...conversion, bulk: { kind: 'copy' }, misfits: 'never' };
  return bits < 64 && kind !== 'uint64' && conversion.range![1] >= INTEGER_MAX.int32
    ? { ...conversion, misfits: 'never' }
    : conversion;
}

export function fromDecimal(scale: number, maxBytes: number, kind: Kind): Conversion | undefined {
  if (kind === 'decimal') return toDecimal(scale);
  if (scale === 0) return fromWhole(kind);
  if (kind !== 'double') return undefined;
  return {
    convert(unscaled: bigint): unknown {
      const text = printDecimal(unscaled, scale);
      return Number.isFinite(Number(text)) ? Number(text) : new Misfit(text, WIDER);
    },
    bulk: scale <= MAX_EXACT_SCALE ? { kind: 'integers', over: Number(`1e${scale}`) } : undefined,
    misfits: maxBytes <= MAX_FINITE_BYTES ? 'never' : 'outOfRange',
    range: SAFE_RANGE,
    keepsOrder: true,
  };
}

export function toNumeric(stored: DecimalSize, type: NumericType, isSigned: boolean): Conversion {
  const shift = type.scale - stored.scale;
  const factor = 10n ** BigInt(Math.abs(shift));
  const units = least(10n ** BigInt(type.precision) - 1n, SAFE_RANGE[1]);
  const most = shift < 0 ? least(units * factor, INT64_RANGE[1]) : units / factor;
  const bulk = shift < 0 ? { divisor: factor, isExact: true } : { times: Number(factor) };
  return {
    convert(unscaled: bigint): unknown {
      const given = new Decimal(unscaled, stored.scale);
      const value = fitted(given, type.precision, type.scale);
      if (!value) return new Misfit(given.toString(), numericHint(given, type));
      return typeof value.units === 'number' ? value.units : value;
    },
    bulk: factor <= INT64_RANGE[1] ? { kind: 'integers', ...bulk } : undefined,
    misfits: shift < 0 ? 'anywhere' : stored.precision + shift <= type.precision ? 'never' : 'outOfRange',
    range: [isSigned ? -most : 0n, most],
    keepsOrder: true,
  };
}

function least(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

export function fromFloat(stored: 'float16' | 'float' | 'double', kind: Kind): Conversion | undefined {
  if (kind !== 'float' && kind !== 'double') return undefined;
  if (stored === 'float16') return { convert: halfFloat, misfits: 'never' };
  if (stored === 'float' || kind === 'double') {
    return {
      convert: Number,
      bulk: { kind: stored === 'float' ? 'floats' : 'copy' },
      misfits: 'never',
      keepsOrder: true,
    };
  }
  const convert = (value: number): unknown =>
    fitsFloat(value, 'float') || !Number.isFinite(value) ? value : new Misfit(String(value), 'Use field.double().');
  return { convert, misfits: 'anywhere', keepsOrder: true };
}

function toDecimal(scale: number): Conversion {
  const convert = (unscaled: bigint): string => printDecimal(unscaled, scale);
  return { convert, bulk: { kind: 'decimalText', scale }, misfits: 'never', range: INT64_RANGE };
}

function fromWhole(kind: Kind): Conversion | undefined {
  if (kind === 'decimal') return toDecimal(0);
  const range = rangeOf(kind);
  if (!range) return undefined;
  const convert = (value: bigint): unknown => {
    const fits = kind === 'uint64' ? fitsUint64(value) : value >= range[0] && value <= range[1];
    if (!fits) return new Misfit(String(value), WIDER);
    return kind === 'int64' || kind === 'uint64' ? value : Number(value);
  };
  return { convert, bulk: { kind: 'integers' }, misfits: 'outOfRange', range, keepsOrder: true };
}

/** Integers that a field surely holds exactly. */
function rangeOf(kind: Kind): Range | undefined {
  if (kind === 'int64') return INT64_RANGE;
  // Kernels take integers as signed.
  if (kind === 'uint64') return [0n, INT64_RANGE[1]];
  if (kind === 'double' || kind === 'float') return SAFE_RANGE;
  const isInteger = kind === 'byte' || kind === 'int16' || kind === 'int32';
  return isInteger ? [BigInt(~INTEGER_MAX[kind]), BigInt(INTEGER_MAX[kind])] : undefined;
}

function halfFloat([low, high]: Uint8Array): number {
  const [sign, exponent, fraction] = [high & 0x80 ? -1 : 1, (high >> 2) & 31, (((high & 3) << 8) | low) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return exponent === 0 ? sign * fraction * 2 ** -14 : sign * (1 + fraction) * 2 ** (exponent - 15);
}

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

const TO_TEXT: Readonly<Record<'string' | 'uuid' | 'binary', Conversion>> = {
  // The format promises UTF-8 here, so anything else is damage, and throws.
  string: {
    convert: (bytes: Buffer) => utf8.decode(bytes),
    bulk: { kind: 'text' },
    misfits: 'never',
    keepsOrder: true,
  },
  uuid: { convert: printUuid, misfits: 'never', keepsOrder: true },
  binary: { convert: textIfValid, bulk: { kind: 'text' }, misfits: 'anywhere' },
};

export function fromBytes(stored: keyof typeof TO_TEXT, kind: Kind): Conversion | undefined {
  if (kind === 'bytes') return { convert: (bytes) => bytes, bulk: { kind: 'bytes' }, misfits: 'never' };
  if (kind === 'uuid' && stored === 'uuid') return TO_TEXT.uuid;
  if (kind === 'uuid') return { convert: (bytes) => uuidIfValid(bytes, stored === 'string'), misfits: 'anywhere' };
  return kind === 'string' ? TO_TEXT[stored] : undefined;
}

function textIfValid(bytes: Buffer): string | Misfit {
  try {
    return utf8.decode(bytes);
  } catch {
    return new Misfit(printBase64(bytes), 'That is base64 for bytes that are not UTF-8. Use field.bytes().');
  }
}

function uuidIfValid(bytes: Buffer, isText: boolean): string | Misfit {
  if (!isText && bytes.length === 16) return printUuid(bytes);
  return parseUuid(bytes.toString()) ?? new Misfit(isText ? bytes.toString() : printBase64(bytes));
}

function printUuid(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}
