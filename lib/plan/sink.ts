import type { Files } from '../fs/systems/files';
import type { Fields } from '../schema/field';
import type { BatchWriter } from './batches';
import type { Opaque } from './opaque';
import type { Stamp } from './stamp';
import type { BeginStream } from './streaming-sink';
import type { Wait } from './wait';
import type { Windowing } from './windowing';

/** The key under which a sink keeps its workings, which are not public API. */
export const SINK: unique symbol = Symbol.for('millrace.sink');

/** Something that `write` can write to, such as `jsonl(path)`. `Column` is the fields that it has room for. */
export interface Sink<in T, in Column = PropertyKey> {
  readonly [SINK]: SinkConnector<T> & { readonly columns?: (column: Column) => void };
}

/**
 *   driver:  begin ───────────────────────────► prepare (every sink) ─► commit (each sink)
 *   workers:        open ─► write… ─► finish ─┘         any failure ─► abort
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
  /** Runs in the driver before any task starts: checks the target and makes room beside it. */
  begin(options: BeginOptions): Promise<SinkTransaction<Ticket, Part>>;
  /** Stands in for `begin` if the input is unbounded. A sink without it is then refused. */
  readonly beginStream?: BeginStream;
  /** Runs in a worker, once for each attempt of each task that feeds the sink. */
  open(ticket: Ticket, context: SinkContext): SinkWriter<T, Part>;
}

export interface BeginOptions {
  /** A checkpoint's folder. A sink that can resume writes its parts here, and neither moves nor removes them. */
  readonly keepPartsIn?: string;
  /** Of the sink's input. */
  readonly windowing?: Windowing;
  readonly files: Files;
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

export interface SinkWriter<in T, Part = unknown> {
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
  /** Returns plain JSON data that describes what was written. */
  finish(): Promise<Part>;
  /** Releases what the writer holds after a failure. */
  abort(): Promise<void>;
}

export interface SinkTransaction<Ticket = unknown, Part = unknown> {
  /** Plain JSON data that tells writers where to write. */
  readonly ticket: Ticket;
  /** The files in `keepPartsIn` that make up a part. Without this, a resumed job writes the part again. */
  filesOf?(part: Part): string[];
  /** Does everything that can fail, unseen. `parts` are those of the attempts that succeeded, in output order. */
  prepare(parts: readonly Part[]): Promise<void>;
  /** Makes the output visible and removes the rest. Returns the files written. */
  commit(): Promise<string[]>;
  /** Removes all traces, and leaves earlier output as it was. Safe at any point before `commit` has succeeded. */
  abort(): Promise<void>;
}
