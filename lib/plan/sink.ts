import type { Files } from '../fs/systems/files';
import type { Fields } from '../schema/field';
import type { BatchWriter } from './batches';
import type { Opaque } from './opaque';
import type { Stamp } from './stamp';
import type { Wait } from './wait';
import type { Windowing } from './windowing';

/** The key under which a sink keeps its workings, which are not public API. */
export const SINK: unique symbol = Symbol.for('millrace.sink');

/** Something that `write` can write to, such as `jsonl(path)`. `Column` is the fields that it has room for. */
export interface Sink<in T, in Column = PropertyKey> {
  readonly [SINK]: SinkConnector<T> & { readonly columns?: (column: Column) => void };
}

/**
 * Every sink commits in two phases, once for each checkpoint. A bounded input is a single checkpoint.
 *
 *     driver:   begin ──┬────────────────────────► prepare (every sink) ─► commit (each sink) ─┬─► close
 *     workers:          ├─► open ─► write… ─► finish ─┘                                        │
 *                       └────────────────── a stream's next checkpoint ────────────────────────┘
 *
 * A stream stores its checkpoint between `prepare` and `commit`.
 */
export interface SinkConnector<in T, Ticket = unknown, Part = unknown> {
  /** Short, for the step's name: `movies.jsonl`. */
  readonly label: string;
  /** What the user named, as given. It identifies the sink in tests and in fingerprints. */
  readonly address: string;
  /** Credentials, which the job hides as it does its secret options. */
  readonly secrets?: Opaque<readonly string[]>;
  /** The address in a canonical form. Two sinks with one target are refused. */
  readonly target: string;
  /** Its writers use the driver's temporary folder, which a cluster's machines do not see. */
  readonly usesDriverDisk?: boolean;
  /** Set if its writers hold so much that they take a share of the memory budget. */
  readonly holdsBuffers?: boolean;
  /** Without this, the sink is refused an unbounded input. */
  readonly takesStreams?: boolean;
  /** For a service that limits commits: how often a stream to it checkpoints, unless the job says. */
  readonly checkpointEveryMs?: number;
  /** Runs in the driver before any task starts: checks the target and makes room beside it. */
  begin(options: BeginOptions): Promise<Committer<Ticket, Part>>;
  /** Runs in a worker, once for each attempt of each task that feeds the sink. */
  open(ticket: Ticket, context: WriterContext): SinkWriter<T, Part>;
  /**
   * As `open`, for a writer of the elements that are taken back. Its parts go before the others of their round, so
   * that the parts can be applied in order. Without this, the sink is refused an input with retractions.
   */
  openRetractions?(ticket: Ticket, context: WriterContext): SinkWriter<T, Part>;
}

export interface BeginOptions {
  readonly files: Files;
  /** Fires when the job fails or is aborted. */
  readonly signal: AbortSignal;
  /** Of the sink's input. */
  readonly windowing: Windowing;
  /** Whether the input has any. */
  readonly retractions?: boolean;
  /** Set if the step has dead letters, so that the user would rather go on than fail for one element. */
  readonly hasDeadLetters?: boolean;
  /** Set if the input is unbounded. */
  readonly stream?: StreamIdentity;
  /** A bounded job's checkpoint folder. A sink that can resume writes its parts here, and never moves or removes them. */
  readonly keepPartsIn?: string;
  /** The `columns` of a bounded job's splits, once its tasks have run. */
  readonly inputColumns?: () => readonly (readonly string[])[];
}

export interface StreamIdentity {
  /** The same in every run that resumes one checkpoint, and differs between sinks. Lower-case letters and digits. */
  readonly id: string;
  /** This sink's own local folder. It lasts as long as the checkpoint does. */
  readonly folder: string;
  /** False if the job has no checkpoint folder: no run will resume this one, so `folder` need not be synced. */
  readonly durable: boolean;
}

export interface SinkContext {
  /** Unique in the job, and safe in a file name. */
  readonly attemptId: string;
  /** Adds to one of the job's counters. */
  readonly count: (counter: string, amount: number) => void;
  /** During `write`, that of the element. Absent if the collection has no times. */
  readonly stamp?: Stamp;
  readonly files: Files;
}

export interface WriterContext extends SinkContext {
  /** How much the writer may hold in memory. */
  readonly budgetBytes?: number;
}

export interface SinkWriter<in T, Part = unknown> {
  /** Awaited before the first element. */
  readonly ready?: Wait;
  /**
   * Takes what it needs of the element before it returns, since a later step may change it. It throws, having written
   * nothing, for an element that it cannot hold; the writer stays usable. Other failures reject the promise.
   */
  readonly write: (element: T) => Wait;
  /** The schema's fields, if the sink has one. */
  readonly fields?: Fields;
  /**
   * Asked before rows with exactly these fields, in this order, are written. Gives nothing if `write` could refuse such
   * a row. Batches and single rows may come in any mix, and give the same output.
   */
  batches?(fields: Fields): BatchWriter | undefined;
  /** Returns plain JSON data that describes what was written, or null if nothing was. */
  finish(): Promise<Part>;
  /** Releases what the writer holds after a failure. */
  abort(): Promise<void>;
}

export interface SinkCheckpoint {
  /** Rises from 1, across runs. After a crash, a number that was prepared but not stored is used again. */
  readonly number: number;
  /** Of the sink's input, in epoch milliseconds: infinite before the first is known, and once the input has ended. */
  readonly watermark: number;
}

/** The one checkpoint of a bounded input. */
export const ONLY_CHECKPOINT: SinkCheckpoint = { number: 1, watermark: Infinity };

/** The driver's side of a sink. Calls never overlap, but a stream's workers go on writing during them. */
export interface Committer<Ticket = unknown, Part = unknown, Pending = unknown> {
  /** Plain JSON data that tells writers where to write. In a stream, attempt ids never repeat, even across runs. */
  readonly ticket: Ticket;
  /** The files in `keepPartsIn` that make up a part. Without this, a resumed job writes the part again. */
  filesOf?(part: Part): string[];
  /**
   * Does everything that can fail, unseen. `parts` come from the attempts that succeeded since the last checkpoint, in
   * output order; a stream leaves out those that are null. Returns plain JSON data, which a stream's checkpoint keeps.
   */
  prepare(checkpoint: SinkCheckpoint, parts: readonly Part[]): Promise<Pending>;
  /**
   * Makes the output visible, removes what was staged for it, and returns the files written. A resumed stream first
   * repeats the last checkpoint's call, which may have been done wholly, partly or not at all.
   */
  commit(checkpoint: SinkCheckpoint, pending: Pending): Promise<string[]>;
  /** Removes what a stream staged and never committed. It is called before the first task and after the last. */
  discardStaged?(): Promise<void>;
  /**
   * Releases everything, however the run ends. It removes all traces of a bounded input that has not committed, and
   * leaves what a stream has prepared.
   */
  close(): Promise<void>;
}
