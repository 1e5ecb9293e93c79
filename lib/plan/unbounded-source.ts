import type { Files } from '../fs/systems/files';
import type { Opaque } from './opaque';
import type { PositionMark, SourceOutput } from './source-output';

/**
 * A source that need not end. `Split`, `Offset`, `Memory` and `Payload` are plain JSON data, and all but the last are
 * kept in checkpoints. Times are epoch milliseconds.
 *
 *     driver:  watch ─► discover ─► (fetch) ─────────────► checkpoint ─► acknowledge
 *     worker:                       open ─► read ─► read… ─┘
 */
export interface UnboundedConnector<out T, Split = unknown, Offset = unknown, Memory = unknown, Payload = unknown> {
  /** Runs in the driver, once for each run of the job, so it is where a missing input is reported. */
  watch(context: WatchContext<Memory>): Promise<SourceWatcher<Split, Offset, Memory, Payload>>;
  /**
   * Runs in a worker. The reader stays open for as long as that worker is asked to go on from the offset at which it
   * stopped. Otherwise it is closed and another is opened.
   */
  open(
    split: Split,
    offset: Offset,
    context: ReaderContext,
  ): OffsetReader<T, Offset, Payload> | Promise<OffsetReader<T, Offset, Payload>>;
  /** How long to leave between two discoveries, and before asking a split that had nothing. 100 by default. */
  readonly pollMs?: number;
  /**
   * Set if its address lists things with commas between them, such as topics, and its memory is an array. It goes on
   * from a stored source that lists any of the same, and ends the splits of those that it does not list.
   */
  readonly isList?: boolean;
  /** Set by a test's script whose watermark also stands for the times that `withTimestamps` gives. */
  readonly dictatesWatermark?: boolean;
}

export interface WatchContext<Memory = unknown> {
  /** What the last discovery before the restored checkpoint returned. */
  readonly memory: Memory | undefined;
  /** The same in every run that resumes one checkpoint. Lower-case letters and digits. */
  readonly streamId: string;
  /** False if the job has no checkpoint folder, so that no run will resume this one. */
  readonly durable: boolean;
  /** This source's own folder, which it must make. It lasts as long as the checkpoint does. */
  readonly folder: string;
  /** A private folder that is removed when this run ends. */
  readonly tempDir: string;
  /** Fires when the job fails or is aborted. */
  readonly signal: AbortSignal;
  readonly files: Files;
  /** The job's secret options and its connectors' credentials, none of which may get into a checkpoint. */
  readonly secrets: Opaque<readonly string[]>;
  /** Says that there may be something new, which spares the wait for the next poll. */
  readonly wake: () => void;
}

/** The driver's side of a source. Only `acknowledge` may overlap with another call. None should wait for data. */
export interface SourceWatcher<Split = unknown, Offset = unknown, Memory = unknown, Payload = unknown> {
  discover(): Promise<Discovery<Split, Offset, Memory>>;
  /**
   * For a source whose data is in the driver, or that can tell there whether a read is worth a task. Called before
   * each read of a split. With a `payload` a task starts, and every attempt's `read` is given it. Otherwise the result
   * stands for that of a read. A file that a payload names is free once this is called with a later offset.
   */
  fetch?(split: Split, offset: Offset, limit: ReadLimit): Promise<{ readonly payload: Payload } | ReadOutcome<Offset>>;
  /** A checkpoint holds these offsets, so that nothing before them is asked for again. It lists an ended split once. */
  acknowledge?(splits: readonly (SplitStart<Split, Offset> & { readonly ended: boolean })[]): Promise<void>;
  /** The job is stopping or draining: take no more from the outside. Each split is then fetched one last time. */
  stop?(): void;
  /** Called however the run ends. */
  close?(): Promise<void>;
  /** The processing time, for a source that scripts it. */
  now?(): number;
}

export interface Discovery<Split = unknown, Offset = unknown, Memory = unknown> {
  /** One whose id is being read is ignored. An ended split is forgotten, so one that is listed again, in any run, is new. */
  readonly splits: readonly SplitStart<Split, Offset>[];
  /** Checkpointed together with the splits. Return the same object while nothing has changed, and never change one. */
  readonly memory?: Memory;
  /** No split that is found later has an earlier element. Without it, such splits hold nothing back. */
  readonly watermark?: number;
  /** No more splits will come in this run. The source ends when those that it has do. */
  readonly complete?: boolean;
}

export interface SplitStart<Split = unknown, Offset = unknown> {
  readonly id: string;
  readonly split: Split;
  readonly offset: Offset;
}

export interface ReaderContext {
  readonly signal: AbortSignal;
  readonly files: Files;
}

export interface OffsetReader<out T, Offset = unknown, Payload = unknown> {
  /** Emits what is there now, up to about the limit. It does not wait for more, since the whole round waits for it. */
  read(output: StreamOutput<T>, limit: ReadLimit, payload: Payload | undefined): Promise<ReadOutcome<Offset>>;
  /** As `SourceReader.mark`. */
  mark?(): PositionMark | undefined;
  close?(): Promise<void>;
}

export interface StreamOutput<in T> extends SourceOutput<T> {
  /** Sets the event time of the elements emitted from now on. Until it is called, that is the round's processing time. */
  readonly stamp: (time: number) => void;
}

/** A read stops at whichever it meets first. A reader that cannot count one of them goes by the other. */
export interface ReadLimit {
  readonly records: number;
  readonly bytes: number;
}

export interface ReadOutcome<Offset = unknown> {
  /** Where the next read starts. */
  readonly offset: Offset;
  /**
   * - `more`: it stopped at the limit. `caughtUp`: it read all that there is now.
   * - `idle`: caught up, and until it has data again the split holds no watermark back.
   * - `ended`: it will never have more. `endedForNow`: as `ended`, but a run that resumes reads on from the offset.
   */
  readonly status: 'more' | 'caughtUp' | 'idle' | 'ended' | 'endedForNow';
  /** No later element of the split is earlier. A reader that never calls `stamp` leaves it out: it is then the clock. */
  readonly watermark?: number;
}

export function isEnd(status: ReadOutcome['status']): boolean {
  return status === 'ended' || status === 'endedForNow';
}
