import type { Chunks } from '../base/chunks';
import type { SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';
import type { Batch } from '../schema/columns';
import type { Fields } from '../schema/field';

/** What a format adds to the reading of text files. `Layout` is plain JSON that it learns from the top of a file. */
export interface ReadFormat<T, Layout> {
  readonly fields?: Fields;
  readonly givesBatches?: boolean;
  /** With no schema, the folders in a table become text or, if all their values are integers, may become those. */
  readonly folderTypes?: 'text' | 'inferred';
  /** Said when a record is too long or never ends. */
  readonly runawayHint?: string;
  /**
   * Runs in the driver. `text` gives the file as UTF-8, from its top. With `fromPath`, the fields that its path can
   * fill, a file may lack those and any that are nullable.
   */
  inspect(text: () => Chunks, file: string, fromPath?: readonly string[]): Promise<Inspection<Layout>>;
  /** The keys of a file's rows, in the file's order. `text` starts at its first record. */
  columns?(layout: Layout, text: () => Chunks): readonly string[] | Promise<readonly string[]>;
  /** The first offset from `wanted` on at which a record starts, or `end`. One is known to start at `known`. */
  nextStart(range: CutRange, wanted: number, layout: Layout): Promise<number>;
  parser(layout: Layout, output: SourceOutput<T>): ChunkParser;
}

export interface Inspection<Layout> {
  /** Where the first record starts. */
  readonly start: number;
  readonly layout: Layout;
  /** The fields that the parser's rows will lack. */
  readonly absent?: readonly string[];
  /** What lies before `start`, apart from a header and the lines of `skipLines`, as `SourceOutput.skip` counts it. */
  readonly skipped?: Readonly<Record<string, number>>;
}

export interface CutRange {
  readonly known: number;
  readonly end: number;
  /** The bytes are valid until the next read. */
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

/**
 * How a format writes. Each task encodes blocks of records, and the driver joins blocks into files without decoding them:
 *
 *     header │ blocks of task 1 │ blocks of task 2 │ … │ footer
 *
 * `Shape` is plain JSON that an encoder reports about its blocks, such as the columns that it met.
 */
export interface WriteFormat<T, Shape> {
  /** The schema's fields, if there is one. */
  readonly fields?: Fields;
  /** Throws if the options do not allow writing. It runs in the driver, before any task. */
  check?(): void;
  /** Loads what `take` and `finishing` need. It returns nothing once that is there. */
  load?(): Wait;
  encoder(count: (counter: string, amount: number) => void): Encoder<T, Shape>;
  /**
   * Formats that give the same key write alike, and one encoder can hold the records of all their files. Its shape then
   * holds for any of those, and in text `add` returns exactly how many bytes wait.
   */
  sharingKey?(): string | undefined;
  /** Is given the shapes of all encoders that had records. Those may be none. See also `Split.columns`. */
  finishing(shapes: readonly Shape[], inputColumns?: readonly (readonly string[])[]): Finishing<Shape>;
  /** Set by a format whose files end with an index of their blocks. Nothing can be added to such a file. */
  readonly indexed?: {
    /** For errors: `Parquet`. */
    readonly name: string;
    /** How many bytes to let wait, if the memory budget allows. No block is cut short to even out shards. */
    readonly blockBytes: number;
    /** The shape of only the blocks from `from` up to `to`. Each `take` that gave bytes is a block. */
    slice(shape: Shape, from: number, to: number): Shape;
    /** What a file of exactly these blocks, in this order, ends with. */
    footer(shapes: readonly Shape[]): Buffer;
    mixer(): Mixer<T, null>;
    /** Encodes the records of a mixer's blocks, as few blocks of a file. */
    join(loose: readonly Buffer[]): { readonly shape: Shape; readonly blocks: readonly Buffer[] };
  };
}

export interface Encoder<T, Shape> {
  /** Adds a record, or throws and adds nothing. Returns about how many bytes are waiting, or Infinity to end the block. */
  add(element: T): number;
  /** Asked before rows with exactly these fields come as columns. Gives nothing if `add` could refuse such a row. */
  batches?(fields: Fields): BatchEncoder | undefined;
  /** The waiting bytes, which are valid until more is added. */
  take(): Buffer;
  finish(): Shape;
}

/** Holds the records of several files, in the order in which they came. */
export interface Mixer<T, Shape> extends Pick<Encoder<T, Shape>, 'add' | 'batches'> {
  /** Sorts all records into `count` loose blocks, and ends the mixer. `blockOf` has the block of each record. */
  deal(blockOf: Int32Array, count: number): { readonly shape: Shape; readonly blocks: readonly Buffer[] };
}

/**
 * Adds rows from `from` on, as `add` would: at least one, and none at or past `to`. It stops once about `fullBytes` are
 * waiting. `end` is the first row that it did not add, and `waiting` is what `add` would have returned last.
 */
export type BatchEncoder = (
  batch: Batch,
  from: number,
  to: number,
  fullBytes: number,
) => { readonly end: number; readonly waiting: number };

export interface Finishing<Shape> {
  /** What a file starts with, given the shape of its first block. */
  header(first: Shape | undefined): Buffer;
  /** Set for blocks whose bytes cannot be used as they are. */
  rewrite?(shape: Shape): ((chunks: Chunks) => Chunks) | undefined;
}
