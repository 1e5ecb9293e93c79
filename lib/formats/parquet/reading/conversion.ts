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
  /** Converts one value, and may return a Misfit. It serves bounds, and the batches that `bulk` cannot. */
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
      /** Then, in doubles. */
      readonly times?: number;
      readonly over?: number;
    };

export const INT64_RANGE: Range = [-(2n ** 63n), 2n ** 63n - 1n];
