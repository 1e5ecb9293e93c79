import type { Files } from '../fs/systems/files';
import type { Windowing } from './windowing';

/**
 * How a sink takes an unbounded collection. Workers use the sink's own `open`, with this ticket, once for each task
 * of each round. A writer whose `finish` returns null has written nothing, and leaves no part.
 *
 *     begin ─► commit (of the restored checkpoint) ─► discardStaged ─┐
 *        ┌───────────────────────────────────────────────────────────┘
 *        └─► rounds stage parts ─► prepare (every sink) ─► the checkpoint is stored ─► commit (each sink) ─► …
 */
export type BeginStream<Ticket = unknown, Part = unknown, Pending = unknown> = (
  options: StreamOptions,
) => Promise<SinkStream<Ticket, Part, Pending>>;

export interface StreamOptions {
  /** The same in every run that resumes one checkpoint, and differs between sinks. Lower-case letters and digits. */
  readonly streamId: string;
  /** This sink's own local folder. It lasts as long as the checkpoint does. */
  readonly folder: string;
  /** False if the job has no checkpoint folder: no run will resume this one, so nothing need be synced to disk. */
  readonly durable: boolean;
  /** Of the sink's input. */
  readonly windowing: Windowing;
  readonly signal: AbortSignal;
  readonly files: Files;
}

export interface CheckpointMark {
  /** Rises from 1, across runs. After a crash, a number that was prepared but not stored is used again. */
  readonly number: number;
  /** Of the sink's input, in epoch milliseconds: infinite before the first is known, and once the input has ended. */
  readonly watermark: number;
}

/** Calls never overlap, but workers stage the next checkpoint's parts during `prepare` and `commit`. */
export interface SinkStream<Ticket = unknown, Part = unknown, Pending = unknown> {
  /** Plain JSON data that tells writers where to write. Attempt ids never repeat, even across runs. */
  readonly ticket: Ticket;
  /**
   * Makes the parts since the last checkpoint durable, unseen. They are in output order, and there may be none.
   * Returns plain JSON data, which the checkpoint keeps.
   */
  prepare(checkpoint: CheckpointMark, parts: readonly Part[]): Promise<Pending>;
  /**
   * Makes the output visible, removes what was staged for it, and returns the files written. A resumed job first
   * repeats the last checkpoint's call, which may have been done wholly, partly or not at all.
   */
  commit(checkpoint: CheckpointMark, pending: Pending): Promise<string[]>;
  /** Removes what was staged and never committed. No task runs: it is called before the first round and after the last. */
  discardStaged(): Promise<void>;
  /** Releases connections, however the run ends. After a failure it must leave what was prepared. */
  close(): Promise<void>;
}
