import type { SourcePosition } from '../base/fault';
import type { Files } from '../fs/systems/files';
import type { Fields } from '../schema/field';
import type { BatchConsumer } from './batches';
import type { Wait } from './wait';

/** Any of these may throw, or return a promise that rejects. The reader lets that error pass as it is. */
export interface SourceOutput<in T> {
  /** A plain function, safe to detach: it is the next step itself. */
  readonly emit: (element: T) => Wait;
  /**
   * For a reader that can give columns, once it knows that every element is a plain row with these fields. It may
   * still `emit` a row between batches. Where this is absent, `rowConsumer` stands in.
   */
  readonly batches?: (fields: Fields) => BatchConsumer;
  /** Reports one bad record that the reader can step over. It becomes a dead letter, or fails the job. */
  readonly reject: (record: string, error: Error) => Wait;
  /** Counts input that gives neither a record nor a dead letter. `what` is a plural, such as `blankLines`. */
  readonly skip: (what: string, count?: number) => void;
  /** Call once for each chunk of input: it lets the event loop turn, and throws if the task was cancelled. */
  readonly checkIn: () => Wait;
  /** Fires when the task is cancelled. It outlives the task, so a listener must be removed. */
  readonly signal: AbortSignal;
  readonly files: Files;
  /** How much the reader may hold in memory. */
  readonly budgetBytes?: number;
}

export type PositionMark = () => Promise<SourcePosition>;
