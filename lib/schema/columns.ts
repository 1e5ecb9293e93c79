import type { FieldType } from './field';
import type { Decimal } from './values/decimal';

/*
 * Rows held as columns. A field's type decides the form of its column:
 *
 *     byte, int16, int32      NumberColumn<Int32Array>
 *     float, double           NumberColumn<Float64Array>
 *     datetime                NumberColumn<Float64Array>, in whole milliseconds since 1970
 *     date, time, timestamp   MomentColumn
 *     numeric                 DecimalColumn
 *     int64                   NumberColumn<BigInt64Array>
 *     uint64                  NumberColumn<BigUint64Array>
 *     boolean                 NumberColumn<Uint8Array>
 *     string, decimal, uuid   TextColumn
 *     row                     RowColumn
 *     bytes, array, map       ValueColumn
 *
 * Whoever makes a column may reuse its memory once the call that was given it has ended.
 */
export type Column = NumberColumn | DecimalColumn | MomentColumn | TextColumn | RowColumn | ValueColumn;

export type NumberArray = Int32Array | Float64Array | BigInt64Array | BigUint64Array | Uint8Array;

export type NumberArrayType =
  | Int32ArrayConstructor
  | Float64ArrayConstructor
  | BigInt64ArrayConstructor
  | BigUint64ArrayConstructor
  | Uint8ArrayConstructor;

/** For the fields whose columns hold numbers. */
export const NUMBER_ARRAYS: Readonly<Partial<Record<FieldType['kind'], NumberArrayType>>> = {
  byte: Int32Array,
  int16: Int32Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  boolean: Uint8Array,
  float: Float64Array,
  double: Float64Array,
  numeric: Float64Array,
  datetime: Float64Array,
  date: Float64Array,
  time: Float64Array,
  timestamp: Float64Array,
};

export function hasTextColumn({ kind }: FieldType): boolean {
  return kind === 'string' || kind === 'decimal' || kind === 'uuid';
}

export function hasValueColumn({ kind }: FieldType): boolean {
  return kind === 'bytes' || kind === 'array' || kind === 'map';
}

interface Nullable {
  /** 1 for each row that is null, whose other data then means nothing. Undefined if none is. */
  readonly nulls: Uint8Array | undefined;
}

export interface NumberColumn<Values extends NumberArray = NumberArray> extends Nullable {
  readonly values: Values;
}

/** `values` are units of the field's last decimal place. */
export interface DecimalColumn extends NumberColumn<Float64Array> {
  /** By row, the decimals whose units are past 2^53, and so are NaN in `values`. */
  readonly wide?: Pick<ReadonlyMap<number, Decimal>, 'get'>;
}

/** `values` are whole milliseconds since 1970, or since midnight. */
export interface MomentColumn extends NumberColumn<Float64Array> {
  /** The nanoseconds past each millisecond. Without them, all are 0. */
  readonly nanoseconds?: Int32Array;
}

export interface TextColumn extends Nullable {
  readonly texts: Texts;
  /** Each row's place in `texts`, which is then a dictionary and never changes. Without ids, it is the row's own. */
  readonly ids: Int32Array | undefined;
}

/** Ranges of valid UTF-8, which may lie anywhere in `bytes`. */
export interface Texts {
  readonly count: number;
  /**
   * A Buffer, which public types may not name. It goes on for `TEXT_SLACK` bytes after the last range, so that it can
   * be read a word at a time.
   */
  readonly bytes: Uint8Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Set only if every range is sure to be ASCII. */
  readonly isAscii: boolean;
}

export const TEXT_SLACK = 16;

export interface RowColumn extends Nullable {
  /** In the order of the fields. */
  readonly columns: readonly Column[];
}

export interface ValueColumn extends Nullable {
  /** Called at most once for each row, and the caller then owns the value. */
  readonly valueAt: (row: number) => unknown;
}

/** Some rows of a source, or for a sink. */
export interface Batch {
  /** In the order of the fields. */
  readonly columns: readonly Column[];
  /** The row at hand. A consumer sets it before anything can ask the reader for its position. */
  row: number;
}

/** What is known of a field's values in a range of rows, in its column's form, without nanoseconds. The bounds need not occur. */
export interface Bounds {
  readonly min: number | bigint | string;
  readonly max: number | bigint | string;
  readonly hasNulls: boolean;
  /** Set if NaN, which the bounds leave out, may occur too. */
  readonly mayBeNaN?: boolean;
}
