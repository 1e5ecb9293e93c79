import { Chunk } from '../../coders/chunk';
import type { ClassCoder } from '../../coders/coder';
import type { Shape } from '../../coders/shape';
import { ShapeTable } from '../../coders/shape-table';
import { Limit } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import { FrameCursor, openBlock } from './block';
import { FilePool } from './file-pool';

const MAX_OPEN_FILES = 128;

/** A shuffle file, or a spill file that mixes the records of many. */
export interface BlockSource {
  readonly path: string;
  /** The origin of the last block read from it. In a spill file it is `Mixed`, and each record ends with its own. */
  origin: number;
}

export const enum Origin {
  Mixed = -1,
  Unread = -2,
}

/** Where a block is. */
export interface BlockRef {
  readonly source: BlockSource;
  readonly input: number;
  readonly label: number;
  readonly offset: number;
  readonly length: number;
  readonly records: number;
  /** Where `BucketLoader` last put it. */
  loadedAt: number;
}

export type Decode = ((value: unknown) => unknown) | undefined;

/** Steps through the pairs of a block. */
export class PairCursor {
  keyStart = 0;
  keyEnd = 0;
  valueStart = 0;
  valueEnd = 0;
  /** Tells `ShuffleBlocks` how to decode this pair. */
  origin: number;
  readonly chunk: Chunk;
  readonly #frames: FrameCursor;
  readonly #end: number;
  readonly #mixed: boolean;

  constructor(chunk: Chunk, start: number, end: number, origin: number) {
    this.chunk = chunk;
    this.origin = origin;
    this.#frames = new FrameCursor(chunk, start);
    this.#end = end;
    this.#mixed = origin === Origin.Mixed;
  }

  /** Where the current pair starts, its first length included. */
  get start(): number {
    return this.keyStart - (this.keyEnd - this.keyStart < Limit.ShortLength ? 1 : 5);
  }

  next(): boolean {
    const frames = this.#frames;
    if (frames.end >= this.#end) return false;
    this.keyStart = frames.next();
    this.keyEnd = frames.end;
    this.valueStart = frames.next();
    this.valueEnd = frames.end;
    if (this.#mixed) {
      this.origin = this.chunk.view.getInt32(frames.end, true);
      frames.end += 4;
    }
    return true;
  }
}

/** Opens the blocks of one task's shuffle input, and decodes the keys and values in them. */
export class ShuffleBlocks {
  readonly files = new FilePool(MAX_OPEN_FILES);
  readonly #decoder: ValueDecoder;
  readonly #decodes: readonly Decode[];
  /** What the values of one writer need. Its blocks share an origin, since each table extends the one before. */
  readonly #origins: { readonly table: ShapeTable; readonly decode: Decode }[] = [];

  constructor(decodes: readonly Decode[], coders: readonly ClassCoder[]) {
    this.#decoder = new ValueDecoder(coders);
    this.#decodes = decodes;
  }

  get inputs(): number {
    return this.#decodes.length;
  }

  /** Checks a block that has been read to `at`. */
  open(ref: BlockRef, chunk: Chunk, at: number): PairCursor {
    const { source } = ref;
    const { tableStart, start, end } = openBlock(source.path, chunk, at, ref.length, ref.label);
    while (source.origin !== Origin.Mixed) {
      if (source.origin >= 0 && this.#origins[source.origin].table.adopt(chunk.bytes, tableStart, start)) break;
      source.origin = this.#origins.push({ table: new ShapeTable(), decode: this.#decodes[ref.input] }) - 1;
    }
    return new PairCursor(chunk, start, end, source.origin);
  }

  /** Reads blocks one after another, each over the last. */
  *stream(refs: readonly BlockRef[]): Generator<PairCursor, undefined> {
    let chunk: Chunk | undefined;
    for (const ref of refs) {
      if (chunk === undefined || ref.length > chunk.capacity) chunk = new Chunk(ref.length + (ref.length >> 3));
      this.files.read(ref.source.path, ref.offset, ref.length, chunk, 0);
      yield this.open(ref, chunk, 0);
    }
  }

  shapesOf(origin: number): readonly Shape[] {
    return this.#origins[origin].table.shapes;
  }

  key(chunk: Chunk, at: number, origin: number): unknown {
    return this.#decoder.readKey(chunk, at, this.#origins[origin].table.shapes);
  }

  value(chunk: Chunk, at: number, origin: number): unknown {
    const { table, decode } = this.#origins[origin];
    const value = this.#decoder.read(chunk, at, table.shapes);
    return decode === undefined ? value : decode(value);
  }
}
