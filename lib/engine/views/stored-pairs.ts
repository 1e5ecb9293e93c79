import type { ClassCoder } from '../../coders/coder';
import type { KeyTable } from '../../coders/key-table';
import { Tag } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import { type ElementBlock, scanElementBlocks } from '../storage/element-blocks';
import type { ElementFile } from '../storage/element-file';
import { FrameCursor } from '../storage/frame-cursor';
import { notAPair } from './view-faults';

export type DecodeElement = ((element: unknown) => unknown) | undefined;

const PAIR = Tag.ShortArray + 2;

/** The pairs of a side input, held as the bytes they were stored in and numbered from 0. */
export class StoredPairs {
  readonly #decoder: ValueDecoder;
  readonly #decode: DecodeElement;
  readonly #blocks: ElementBlock[] = [];
  /** For each pair, its block and its start there. */
  readonly #places: Int32Array;

  constructor(count: number, decode: DecodeElement, coders: readonly ClassCoder[]) {
    this.#decoder = new ValueDecoder(coders);
    this.#decode = decode;
    this.#places = new Int32Array(count * 2);
  }

  /** Reads the files, adds each key to the table, and reports its index there with the number of its pair. */
  load(files: readonly ElementFile[], keys: KeyTable, found: (key: number, pair: number) => void): void {
    let pair = 0;
    for (const { path } of files) {
      for (const block of scanElementBlocks(path, true)) {
        this.#index(block, pair, keys, found);
        pair += block.records;
      }
    }
  }

  valueAt(pair: number): unknown {
    return this.#pairAt(pair)[1];
  }

  /** The key as it was written, where a table has its canonical form. */
  keyAt(pair: number): unknown {
    return this.#pairAt(pair)[0];
  }

  #index(block: ElementBlock, pair: number, keys: KeyTable, found: (key: number, pair: number) => void): void {
    const { chunk } = block;
    const number = this.#blocks.push(block) - 1;
    const frames = new FrameCursor(chunk, block.start);
    for (; frames.end < block.end; pair++) {
      const start = frames.next();
      this.#places[pair * 2] = number;
      this.#places[pair * 2 + 1] = start;
      const length = this.#decode === undefined && chunk.bytes[start] === PAIR ? keyLength(chunk.bytes[start + 1]) : 0;
      found(
        length > 0 ? keys.indexOfEncoded(chunk, start + 1, start + 1 + length) : keys.indexOf(this.keyAt(pair)),
        pair,
      );
    }
  }

  #pairAt(pair: number): unknown[] {
    const { chunk, shapes } = this.#blocks[this.#places[pair * 2]];
    const stored = this.#decoder.read(chunk, this.#places[pair * 2 + 1], shapes);
    const element = this.#decode === undefined ? stored : this.#decode(stored);
    if (!Array.isArray(element) || element.length !== 2) throw notAPair(element);
    return element;
  }
}

/** The length of a value with this tag if its bytes are also its bytes as a key, and otherwise 0. */
function keyLength(tag: number): number {
  if (tag >= Tag.ShortString) return 1 + tag - Tag.ShortString;
  if (tag >= Tag.SmallInt) return tag < Tag.ShortArray ? 1 : 0;
  return tag === Tag.Int32 ? 5 : tag === Tag.Int64 ? 9 : 0;
}
