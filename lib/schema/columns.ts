/*
 * Rows held as columns. A field's type decides the form of its column:
 *
 *     byte, int16, int32   NumberColumn<Int32Array>
 *     float, double        NumberColumn<Float64Array>
 *     datetime             NumberColumn<Float64Array>, in whole milliseconds since 1970
 *     int64                NumberColumn<BigInt64Array>
 *     boolean              NumberColumn<Uint8Array>
 *     string, decimal      TextColumn
 *     row                  RowColumn
 *     bytes, array         ValueColumn
 *
 * Whoever makes a column may reuse its memory once the call that was given it has ended.
 */
export type Column = NumberColumn | TextColumn | RowColumn | ValueColumn;

export type NumberArray = Int32Array | Float64Array | BigInt64Array | Uint8Array;

interface Nullable {
  /** 1 for each row that is null, whose other data then means nothing. Undefined if none is. */
  readonly nulls: Uint8Array | undefined;
}

export interface NumberColumn<Values extends NumberArray = NumberArray> extends Nullable {
  readonly values: Values;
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

/** What is known of a field's values in a range of rows, in its column's form. The bounds need not occur. */
export interface Bounds {
  readonly min: number | bigint | string;
  readonly max: number | bigint | string;
  readonly hasNulls: boolean;
  /** Set if NaN, which the bounds leave out, may occur too. */
  readonly mayBeNaN?: boolean;
}
