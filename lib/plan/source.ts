import type { Bounds } from '../schema/columns';
import type { Fields } from '../schema/field';
import type { Files } from '../fs/systems/files';
import type { Opaque } from './opaque';
import type { PositionMark, SourceOutput } from './source-output';
import type { UnboundedConnector } from './unbounded-source';

export type { PositionMark, SourceOutput };

/** The key under which a source keeps its workings, which are not public API. */
export const SOURCE: unique symbol = Symbol.for('millrace.source');

/** Something that `p.read` can read, such as `text(path)`. */
export interface Source<out T> {
  readonly [SOURCE]: SourceConnector<T>;
}

export interface SourceConnector<out T, Restriction = unknown> {
  /** Short, for the step's name: `title.basics.tsv`. */
  readonly label: string;
  /** What the user named, as given: the path or glob. It identifies the source in tests and in fingerprints. */
  readonly address: string;
  /** Set if the user named several things, which `address` joins. */
  readonly addresses?: readonly string[];
  /** Credentials, which the job hides as it does its secret options. */
  readonly secrets?: Opaque<readonly string[]>;
  /** Runs in the driver before any task starts, so it is where missing inputs and wrong headers are reported. */
  split(context: SplitContext): Promise<Split<Restriction>[]>;
  /** In place of `split`, for a job that should not wait for the end of the input: the splits as they come into being. */
  arrivals?(context: SplitContext): AsyncIterable<Split<Restriction>>;
  /** Works `address` out in the background, where that takes long enough to hold up the host. */
  identify?(): Promise<void>;
  /** Runs in a worker. A restriction can be opened again, and then yields the same records. */
  open(restriction: Restriction, output: SourceOutput<T>, shortcut?: RowShortcut): SourceReader;
  /** Whether they are sure to come in the same order too, and cheaply. Only then can a running task of it be split. */
  isRepeatable?(restriction: Restriction): boolean;
  /** Set if every element is a fresh plain object with exactly these fields. Only such a source is given a shortcut. */
  readonly rowFields?: readonly string[];
  /** Set if its readers give `batches`, and any element besides is a fresh plain object. */
  readonly givesBatches?: boolean;
  /** Those of its batches, if they are known before it reads. */
  readonly fields?: Fields;
  /** It knows bounds of its fields, and offers to skip rows by them. */
  readonly hasBounds?: boolean;
  /** Set if its readers hold so much that they take a share of the memory budget. */
  readonly holdsBuffers?: boolean;
  /** The event time of a bounded source's elements, if they have one. */
  timestamp?(element: unknown): Date | number;
  /** Set if it need not end. `split` and `open` are then never called. */
  readonly unbounded?: UnboundedConnector<T>;
}

/** Work that a reader may leave out, as the optimiser proved. It still rejects every record that it would have. */
export interface RowShortcut {
  /** No step looks at any other field, so rows need only these. */
  readonly fields?: readonly string[];
}

export interface SplitContext {
  /** How many splits would keep all workers busy. Large inputs give more; only a lack of records gives fewer. */
  readonly desiredSplits: number;
  /** No split should cover more input than this, if it can be cut at all. */
  readonly maxSplitBytes: number;
  /** A private folder that is removed when the job ends. */
  readonly tempDir: string;
  /** Set if tasks run on other machines. Each that needs a file of `tempDir` is then sent a copy, so keep those small. */
  readonly isRemote?: boolean;
  /** Set by `watchFiles`, which reads one split in each round, on any worker, and counts them in its checkpoints. */
  readonly isWatched?: boolean;
  /** Whether the filters after the source would keep no row whose fields lie within these bounds. */
  readonly rulesOut?: (boundsOf: (field: string) => Bounds | undefined) => boolean;
  readonly signal: AbortSignal;
  readonly files: Files;
  /**
   * Has the driver release something that readers need, such as a snapshot, once no task runs any more: before sinks
   * commit, or after a failure. The last one added runs first, and errors are ignored.
   */
  readonly cleanUp: (release: () => unknown) => void;
}

/** Read one after another, in the order given, the splits yield exactly the whole source. */
export interface Split<Restriction = unknown> {
  /** Plain JSON data: it travels to a worker. */
  readonly restriction: Restriction;
  /** An estimate of the data behind it, uncompressed. */
  readonly bytes: number;
  /** The order of the source's columns, which rows cannot keep for names such as `2024`. Only on the first split. */
  readonly columns?: readonly string[];
}

export interface SourceReader {
  /** Emits every record of the split, and releases what it opened whether it succeeds or not. */
  read(): Promise<void>;
  /**
   * Remembers the record now being emitted or rejected, cheaply. The result finds its line, which may take reading,
   * and still works after `read` has moved on or ended. Before the first record and after the last there is none.
   */
  mark(): PositionMark | undefined;
}

export interface SourceIdentity {
  readonly label: string;
  readonly address: string;
  readonly secrets?: Opaque<readonly string[]>;
}

/** Gives an unbounded source the form that a read node holds. */
export function unboundedConnector<T>(identity: SourceIdentity, unbounded: UnboundedConnector<T>): SourceConnector<T> {
  const refuse = (): never => {
    throw new TypeError(`${identity.label} is unbounded, and cannot be read as a whole.`);
  };
  return { ...identity, unbounded, split: refuse, open: refuse };
}
