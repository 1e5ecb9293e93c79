import type { FieldType } from '../../../schema/field';
import { fitsFloat, fitsInt64, INTEGER_MAX } from '../../../schema/numbers';
import { printDecimal, signedInteger } from '../decimals';
import { always, type Conversion, Misfit, unlessWithin } from './conversion';

type Kind = FieldType['kind'];
type Whole = number | bigint;

const WIDER = 'Read the column with a field that holds such values, such as field.int64() or field.decimal().';

export function fromInteger(bits: number, isSigned: boolean, kind: Kind): Conversion | undefined {
  if (isSigned) {
    const isExact = bits === 64 ? kind === 'int64' : kind === 'int32' || kind === 'double';
    return isExact ? {} : fromWhole((stored: Whole) => stored, kind, true);
  }
  const unsigned = (stored: Whole): Whole => (typeof stored === 'number' ? stored >>> 0 : BigInt.asUintN(64, stored));
  return fromWhole(unsigned, kind, true);
}

export function fromDecimal(scale: number, kind: Kind): Conversion | undefined {
  const unscaled = (stored: Whole | Uint8Array): Whole => (typeof stored === 'object' ? signedInteger(stored) : stored);
  const print = (stored: Whole | Uint8Array): string => printDecimal(unscaled(stored), scale);
  if (kind === 'decimal') return { convert: print };
  if (scale === 0) return fromWhole(unscaled, kind, false);
  if (kind !== 'double') return undefined;
  const convert = (stored: Whole | Uint8Array): unknown => {
    const value = Number(print(stored));
    return Number.isFinite(value) ? value : new Misfit(print(stored), WIDER);
  };
  return { convert, mayMisfit: unlessWithin(-Number.MAX_VALUE, Number.MAX_VALUE) };
}

export function fromFloat(stored: 'float16' | 'float' | 'double', kind: Kind): Conversion | undefined {
  if (kind !== 'float' && kind !== 'double') return undefined;
  if (stored === 'float16') return { convert: halfFloat };
  if (stored === 'float' || kind === 'double') return {};
  const convert = (value: number): unknown =>
    fitsFloat(value, 'float') || !Number.isFinite(value) ? value : new Misfit(String(value), 'Use field.double().');
  return { convert, mayMisfit: always };
}

function fromWhole(whole: (stored: never) => Whole, kind: Kind, hasBounds: boolean): Conversion | undefined {
  if (kind === 'decimal') return { convert: (stored) => String(whole(stored)) };
  const range = rangeOf(kind);
  if (!range) return undefined;
  const [least, most] = range;
  const convert = (stored: never): unknown => {
    const value = whole(stored);
    if (kind === 'int64') return fitsInt64(BigInt(value)) ? BigInt(value) : new Misfit(String(value), WIDER);
    return value >= least && value <= most ? Number(value) : new Misfit(String(value), WIDER);
  };
  return { convert, mayMisfit: hasBounds ? unlessWithin(least, most) : always };
}

/** Integers that a field surely holds exactly. */
function rangeOf(kind: Kind): [number, number] | undefined {
  if (kind === 'byte' || kind === 'int16' || kind === 'int32') return [~INTEGER_MAX[kind], INTEGER_MAX[kind]];
  const isWide = kind === 'int64' || kind === 'double' || kind === 'float';
  return isWide ? [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER] : undefined;
}

function halfFloat([low, high]: Uint8Array): number {
  const [sign, exponent, fraction] = [high & 0x80 ? -1 : 1, (high >> 2) & 31, (((high & 3) << 8) | low) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return exponent === 0 ? sign * fraction * 2 ** -14 : sign * (1 + fraction) * 2 ** (exponent - 15);
}
