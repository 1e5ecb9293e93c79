import { type FieldType, MAX_PRECISION, type TimeUnit as FieldUnit } from '../../../schema/field';
import { type SchemaElement, type TimeUnit, widthOf } from '../metadata';
import { annotationOf } from './columns';

/** What a leaf's values mean, from its physical type and either generation of annotations. */
export type StoredType =
  | { readonly kind: 'boolean' | 'float16' | 'float' | 'double' | 'string' | 'uuid' | 'binary' }
  | { readonly kind: 'date' | 'int96' | 'null' }
  | { readonly kind: 'integer'; readonly bits: number; readonly isSigned: boolean }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number; readonly maxBytes: number }
  | { readonly kind: 'timestamp' | 'time'; readonly unit: TimeUnit; readonly isInstant: boolean };

const MAX_SCALE = 10_000;

export function storedType(element: SchemaElement): StoredType {
  const { type, logicalType: logical, converted_type: converted = '' } = element;
  const annotation = annotationOf(element);
  if (annotation === 'NULL') return { kind: 'null' };
  if (type === 'BOOLEAN') return { kind: 'boolean' };
  if (type === 'FLOAT') return { kind: 'float' };
  if (type === 'DOUBLE') return { kind: 'double' };
  if (type === 'INT96') return { kind: 'int96' };
  if (annotation === 'DECIMAL') {
    const { scale = 0, precision = Infinity } = logical?.DECIMAL ?? element;
    if (!(scale >= 0 && scale <= MAX_SCALE)) throw new Error(`the column ${element.name} has the scale ${scale}`);
    return { kind: 'decimal', precision, scale, maxBytes: widthOf(element) || Infinity };
  }
  if (type === 'BYTE_ARRAY' || type === 'FIXED_LEN_BYTE_ARRAY') {
    if (annotation === 'UUID') return { kind: 'uuid' };
    if (annotation === 'FLOAT16') return { kind: 'float16' };
    return { kind: ['STRING', 'UTF8', 'ENUM', 'JSON'].includes(annotation) ? 'string' : 'binary' };
  }
  if (annotation === 'DATE') return { kind: 'date' };
  if (annotation.startsWith('TIME')) {
    const time = logical?.TIMESTAMP ?? logical?.TIME;
    const unit = (time ? Object.keys(time.unit)[0] : converted.split('_')[1]) as TimeUnit | undefined;
    if (!unit) throw new Error(`the column ${element.name} has an unknown unit of time`);
    const kind = annotation.startsWith('TIMESTAMP') ? 'timestamp' : 'time';
    return { kind, unit, isInstant: time?.isAdjustedToUTC ?? true };
  }
  if (logical?.INTEGER) return { kind: 'integer', bits: logical.INTEGER.bitWidth, isSigned: logical.INTEGER.isSigned };
  const bits = Number(/INT_(\d+)/.exec(converted)?.[1] ?? (type === 'INT32' ? 32 : 64));
  return { kind: 'integer', bits, isSigned: !converted.startsWith('UINT') };
}

export function describeStored(stored: StoredType): string {
  if (stored.kind === 'integer') return `${stored.isSigned ? 'int' : 'uint'}${stored.bits}`;
  return stored.kind === 'int96' ? 'timestamp' : stored.kind;
}

/** The kind of field that reads a type when no schema says otherwise. */
export function naturalKind(stored: StoredType): ScalarKind {
  if (stored.kind !== 'integer') return NATURAL_KINDS[stored.kind];
  if (stored.bits === 64) return 'int64';
  return stored.bits === 32 && !stored.isSigned ? 'double' : 'int32';
}

/** The type that loses nothing of a column. INT96 names no zone, and may hold nanoseconds, though Spark's never does. */
export function exactType(stored: StoredType): FieldType {
  switch (stored.kind) {
    case 'decimal': {
      const { precision, scale } = stored;
      const isUsual = precision >= Math.max(scale, 1) && precision <= MAX_PRECISION;
      return isUsual ? { kind: 'numeric', precision, scale } : { kind: 'decimal' };
    }
    case 'date':
    case 'uuid':
      return { kind: stored.kind };
    case 'int96':
      return { kind: 'timestamp', unit: 'us', utc: false };
    case 'time':
    case 'timestamp':
      if (stored.kind === 'timestamp' && stored.unit === 'MILLIS' && stored.isInstant) return { kind: 'datetime' };
      return { kind: stored.kind, unit: FIELD_UNITS[stored.unit], utc: stored.isInstant };
    case 'integer':
      if (stored.bits === 64 && !stored.isSigned) return { kind: 'uint64' };
      if (stored.bits < 32 && stored.isSigned) return { kind: stored.bits === 8 ? 'byte' : 'int16' };
  }
  return { kind: naturalKind(stored) };
}

const FIELD_UNITS: Readonly<Record<TimeUnit, FieldUnit>> = { MILLIS: 'ms', MICROS: 'us', NANOS: 'ns' };

const NATURAL_KINDS = {
  boolean: 'boolean',
  float16: 'float',
  float: 'float',
  double: 'double',
  decimal: 'decimal',
  string: 'string',
  uuid: 'string',
  time: 'string',
  null: 'string',
  binary: 'bytes',
  date: 'datetime',
  timestamp: 'datetime',
  int96: 'datetime',
} as const;

type ScalarKind = (typeof NATURAL_KINDS)[keyof typeof NATURAL_KINDS] | 'int32' | 'int64';
