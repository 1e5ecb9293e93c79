import type { Chunks } from '../base/chunks';
import type { RowShortcut, SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';

/** What a format adds to the reading of text files. `Layout` is plain JSON that it learns from the top of a file. */
export interface ReadFormat<T, Layout> {
  readonly rowFields?: readonly string[];
  readonly takesGate?: boolean;
  /** Said when a record is too long or never ends. */
  readonly runawayHint?: string;
  /** Runs in the driver. `text` gives the file as UTF-8, from its top. */
  inspect(text: () => Chunks, file: string): Promise<Inspection<Layout>>;
  /** The first offset from `wanted` on at which a record starts, or `end`. One is known to start at `known`. */
  nextStart(range: CutRange, wanted: number, layout: Layout): Promise<number>;
  parser(layout: Layout, output: SourceOutput<T>, shortcut: RowShortcut | undefined): ChunkParser;
}

export interface Inspection<Layout> {
  /** Where the first record starts. */
  readonly start: number;
  readonly layout: Layout;
  /** What lies before `start`, apart from a header and the lines of `skipLines`, as `SourceOutput.skip` counts it. */
  readonly skipped?: Readonly<Record<string, number>>;
}

/** Where a format that finds its own way in a file, such as Parquet, sends its rows. */
export interface RowOutput<T> extends Pick<SourceOutput<T>, 'emit' | 'reject' | 'skip'> {
  /** Says where the rows from here on are. */
  readonly at: (file: string, line?: number) => void;
  /** The fields that later steps use, if not all. */
  readonly neededFields: readonly string[] | undefined;
}

export interface CutRange {
  readonly known: number;
  readonly end: number;
  readonly read: (start: number, end: number) => Promise<Buffer>;
}

export interface ChunkParser {
  /** Where in the chunk the record that is being emitted or rejected starts. */
  readonly offset: number;
  /**
   * Emits the whole records of a chunk that starts at one and ends with a line break. Returns how many bytes they
   * cover. It stops before a record that is longer than the limit.
   */
  parse(chunk: Buffer): Promise<number>;
}

/** What a format adds to the writing of text files. `Shape` is plain JSON that an encoder reports about its part. */
export interface WriteFormat<T, Shape> {
  encoder(count: (counter: string, amount: number) => void): Encoder<T, Shape>;
  /** Runs in the driver, with the shapes of all parts that have records. */
  finishing(shapes: readonly Shape[]): Finishing<Shape>;
  /** Loads what `take` and `finishing` need. It returns nothing once that is there. */
  load?(): Wait;
  /** How many bytes to let wait, for a format that does better with large blocks. */
  readonly blockBytes?: number;
  /** Set if its files end with a footer, so that nothing can be added to one. */
  readonly hasFooter?: boolean;
}

export interface Encoder<T, Shape> {
  /** Adds a record, or throws and adds nothing. Returns about how many bytes are waiting. */
  add(element: T): number;
  /** The waiting bytes, which are valid until the next `add`. */
  take(): Buffer;
  finish(): Shape;
}

export interface Finishing<Shape> {
  /** What a file starts with, given the shape of the part that its first record comes from. */
  header(first: Shape | undefined): Buffer;
  /** What a file of exactly these parts, in this order, ends with. */
  readonly footer?: Buffer;
  /** Set for a part whose bytes cannot be used as they are. */
  rewrite?(shape: Shape): ((chunks: Chunks) => Chunks) | undefined;
}
