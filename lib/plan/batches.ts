import { rowAt } from '../schema/column-values';
import type { Batch, Bounds } from '../schema/columns';
import type { Fields } from '../schema/field';
import type { Wait } from './wait';

/** Takes a reader's rows as columns. */
export interface BatchConsumer {
  /** What batches must hold: those of the reader's fields that some step uses, nested ones too, in their order. */
  readonly fields: Fields;
  /** Takes the rows from `from` up to `to`, all valid. To reject a record, a reader cuts its batch there. */
  emit(batch: Batch, from: number, to: number): Wait;
  /** Set if a filter can be judged by bounds. */
  readonly skipping?: Skipping;
}

export interface Skipping {
  /** The top-level fields whose bounds matter. */
  readonly fields: readonly string[];
  /**
   * Offers to leave out the rows that come next, which must all be valid. If it returns true, no step would have kept
   * any, and they are counted as read.
   */
  trySkip(rows: number, boundsOf: (field: string) => Bounds | undefined): boolean;
}

/** Takes a sink's rows as columns. It refuses none, and takes what it needs before it returns. */
export type BatchWriter = (batch: Batch, length: number) => Wait;

/** Builds every row of each batch. */
export function rowConsumer(fields: Fields, emit: (row: Record<string, unknown>) => Wait): BatchConsumer {
  function emitRows(batch: Batch, from: number, to: number): Wait {
    for (let row = from; row < to; row++) {
      const wait = emit(rowAt(fields, batch.columns, (batch.row = row)));
      if (wait) return wait.then(() => emitRows(batch, row + 1, to));
    }
    return undefined;
  }
  return { fields, emit: emitRows };
}
