import type { NodeId } from '../plan/nodes';

/** What a task of an unbounded stage is told. Times are epoch milliseconds, and watermarks may be infinite. */
export interface Round {
  readonly processingTime: number;
  /**
   * The input watermark that the last round left, for each node that keeps state or has `window` set. It decides what
   * is late. A node that is left out has -Infinity.
   */
  readonly previous: Readonly<Record<NodeId, number>>;
  /** For a stage that keeps state: its input watermark once this round's elements are in. Infinity closes everything. */
  readonly watermark?: number;
  /** For such a stage: by partition, what the last task that ran it returned. */
  readonly state?: Readonly<Record<number, PartitionState>>;
}

/** What one partition of a stage keeps between rounds. Plain JSON, with finite numbers. */
export interface PartitionState {
  /**
   * The paths of the files that it is in. They are written to `task.folder`, are not synced, never change, and may be
   * shared with other partitions. Whoever moves them may rewrite this list, keeping its order.
   */
  readonly files: readonly string[];
  /** Where in those files. Only the engine reads it. */
  readonly layout: unknown;
  /** The stage's output watermark must not pass this. */
  readonly hold?: number;
  /** Even with no input, the partition must run once the watermark is at least this… */
  readonly eventWake?: number;
  /** …or the processing time is at least this. */
  readonly processingWake?: number;
}

/** The counter of the elements that came after their window had expired. */
export const LATE_COUNTER = 'millrace.tooLate';
