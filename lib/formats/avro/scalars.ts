// Between what the wire has for a scalar, and the value of a field.
import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../../base/chunks';
import { DAY_MS, END_TIME, FIRST_TIME } from '../../schema/calendar';
import { exactKindOf, isMomentType, UNIT_NANOSECONDS } from '../../schema/exact-fields';
import type { FieldType, MomentType } from '../../schema/field';
import { Decimal, fitted } from '../../schema/values/decimal';
import { exactKind } from '../../schema/values/exact';
import { moment, type Moment, nanosecondsOf } from '../../schema/values/temporal';
import { signedInteger } from '../parquet/decimals';
import type { ScalarType } from './types';

export type Convert = (value: never) => unknown;

const same = (value: unknown): unknown => value;

/** Gives a value of the type's `meaning`, but leaves a long a number. What has none comes back as it is. */
export function scalarDecoder({ kind, meaning, symbols }: ScalarType): Convert {
  if (symbols) return (index: number) => symbols[index] ?? index;
  if (isMomentType(meaning)) return momentDecoder(meaning);
  switch (meaning.kind) {
    case 'numeric':
      return (bytes: Buffer) =>
        new Decimal(
          bytes.length > 0 && bytes.length <= 6 ? bytes.readIntBE(0, bytes.length) : signedInteger(bytes),
          meaning.scale,
        );
    case 'uuid':
      if (kind === 'string') return (text: string) => text.toLowerCase();
      return (bytes: Buffer) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    case 'bytes':
      return (bytes: Buffer) => new Uint8Array(bytes);
    default:
      return same;
  }
}

function momentDecoder(type: MomentType): Convert {
  const kind = exactKindOf(type)!;
  const [first, end] = type.kind === 'time' ? [0, DAY_MS] : [FIRST_TIME, END_TIME];
  const tick = type.kind === 'date' ? 0 : UNIT_NANOSECONDS[type.unit];
  const perMs = 1e6 / tick;
  return (count: number | bigint) => {
    if (tick === 0)
      return Number(count) * DAY_MS >= first && Number(count) * DAY_MS < end
        ? moment(kind, Number(count) * DAY_MS, 0)
        : count;
    const rest = ((typeof count === 'number' ? count % perMs : Number(count % BigInt(perMs))) + perMs) % perMs;
    const time = typeof count === 'number' ? (count - rest) / perMs : Number((count - BigInt(rest)) / BigInt(perMs));
    return time >= first && time < end ? moment(kind, time, rest * tick) : count;
  };
}

const INTEGERS: readonly string[] = ['int32', 'int64'];

/**
 * How a value of one type becomes one of another, if any can: by Avro's promotions, and wherever else nothing is lost.
 * The caller tests the result, so a value that does not fit is passed on as it is.
 */
export function promotion(from: FieldType, to: FieldType): Convert | undefined {
  const isInteger = INTEGERS.includes(from.kind);
  const isExactNumber = isInteger || from.kind === 'numeric';
  const when = (holds: boolean, convert: Convert = same): Convert | undefined => (holds ? convert : undefined);
  switch (to.kind) {
    case 'byte':
    case 'int16':
    case 'int32':
      return when(isInteger);
    case 'int64':
    case 'uint64':
      if (from.kind === 'numeric') return when(from.scale === 0, ({ units }: Decimal) => BigInt(units));
      return when(isInteger, BigInt);
    case 'float':
    case 'double':
      return when(isInteger || from.kind === 'float' || from.kind === 'double', Number);
    case 'numeric':
      return when(
        isExactNumber,
        (value: Decimal) => fitted(Decimal.from(value), to.precision, to.scale) ?? Decimal.from(value),
      );
    case 'decimal':
      return when(isExactNumber || from.kind === 'string', String);
    case 'string':
      if (from.kind === 'bytes') return (bytes: Uint8Array) => (isUtf8(bytes) ? asBuffer(bytes).toString() : bytes);
      return when(from.kind === 'string' || from.kind === 'uuid');
    case 'uuid':
      return from.kind === 'string' ? (text: string): string => text.toLowerCase() : when(from.kind === 'uuid');
    case 'bytes':
      return from.kind === 'string'
        ? (text: string): Uint8Array => new TextEncoder().encode(text)
        : when(from.kind === 'bytes');
    case 'datetime':
      return when(from.kind === 'timestamp' || from.kind === 'date', (value: Moment) =>
        exactKind(value) !== undefined && value.extraNanoseconds === 0 ? new Date(value.epochMilliseconds) : value,
      );
    default:
      return when(from.kind === to.kind && exactKindOf(from) === exactKindOf(to));
  }
}

/** Takes a value that has passed its field's test. */
export function scalarEncoder(type: FieldType): Convert {
  switch (type.kind) {
    case 'uint64':
      return twosComplement;
    case 'numeric':
      return (value: Decimal) => twosComplement(BigInt(fitted(value, type.precision, type.scale)!.units));
    case 'bytes':
      return asBuffer;
    case 'datetime':
      return (date: Date) => date.getTime();
    case 'date':
      return ({ epochMilliseconds }: Moment) => epochMilliseconds / DAY_MS;
    case 'time':
    case 'timestamp': {
      const tick = UNIT_NANOSECONDS[type.unit];
      return (value: Moment) => {
        const count = value.epochMilliseconds * (1e6 / tick) + value.extraNanoseconds / tick;
        return Math.abs(count) < 2 ** 52 ? count : nanosecondsOf(value) / BigInt(tick);
      };
    }
    default:
      return same;
  }
}

function twosComplement(value: bigint): Buffer {
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(size * 8, value)
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  );
}
