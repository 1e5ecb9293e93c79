import type { Files } from '../../fs/systems/files';
import type { SplitContext } from '../../plan/source';
import type { ConnectorIdentity } from './identity';

/** One part of a source, which one task reads. */
export interface SourceSplit<Restriction> {
  /** Which part: plain JSON data, which `read` is given in a worker. */
  readonly restriction: Restriction;
  /** An estimate of its size, from which the job plans its shuffles. */
  readonly bytes?: number;
  /**
   * Something that changes whenever the part's data does, such as an ETag. A job with a checkpoint skips a part that
   * it has read at this version. Without one, every run reads the part again.
   */
  readonly version?: string;
}

/** `emit` and `reject` return a promise only when later steps are behind. Await it to bound memory. */
export interface ReadContext<T = never> {
  /** Passes a record on, for a `read` that is not a generator. */
  readonly emit: (element: T) => Promise<void> | undefined;
  /** Reports a bad record that the reader can step over. It becomes a dead letter, or fails the job. */
  readonly reject: (record: string, error: Error) => Promise<void> | undefined;
  /** Counts input that the reader leaves out on purpose. The summary shows the total as `skipped.<what>`. */
  readonly skip: (what: string, count?: number) => void;
  /** Says where the records from here on are, for errors and dead letters. */
  readonly at: (file: string, line?: number) => void;
  /** Fires when the task is cancelled. Pass it to anything that may wait for long. */
  readonly signal: AbortSignal;
  readonly files: Files;
  /** Those of `rowFields` that later steps use, if not all. The rest may be left out, unless that hides a bad record. */
  readonly neededFields: readonly string[] | undefined;
}

type Records<T> = (Iterable<T> & object) | AsyncIterable<T>;

export interface SourceDefinition<T, Restriction> extends ConnectorIdentity {
  /** Runs once, in the driver, before any task. Read one after another, the splits yield exactly the whole. */
  split(context: SplitContext): Iterable<SourceSplit<Restriction>> | Promise<Iterable<SourceSplit<Restriction>>>;
  /** Runs in a worker, and again if that worker dies. It yields or returns the records, or passes them to `emit`. */
  read(restriction: Restriction, context: ReadContext<T>): Records<T> | Promise<Records<T> | void> | void;
  /** If every record is a fresh plain object with exactly these fields, list them to be told of `neededFields`. */
  readonly rowFields?: readonly string[];
}
