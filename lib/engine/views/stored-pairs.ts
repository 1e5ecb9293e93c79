import { inspect } from 'node:util';
import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import type { KeyTable } from '../../coders/key-table';
import { Tag } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import { FrameCursor } from '../storage/block';
import { scanElementBlocks, type ElementBlock } from '../storage/element-blocks';
import type { ElementFile } from '../task';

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

  keyAt(pair: number): unknown {
    return this.#pairAt(pair)[0];
  }

  #index(block: ElementBlock, first: number, keys: KeyTable, found: (key: number, pair: number) => void): void {
    const { chunk } = block;
    const places = this.#places;
    const number = this.#blocks.push(block) - 1;
    const frames = new FrameCursor(chunk, block.start);
    const end = first + block.records;
    for (let pair = first; pair < end; pair++) {
      places[pair * 2] = number;
      const start = (places[pair * 2 + 1] = frames.next()) + 1;
      const length = this.#keyLength(chunk.bytes, start);
      if (length > 0) keys.prefetch(chunk, start, start + length);
    }
    for (let pair = first; pair < end; pair++) {
      const start = places[pair * 2 + 1] + 1;
      const length = this.#keyLength(chunk.bytes, start);
      found(length > 0 ? keys.indexOfEncoded(chunk, start, start + length) : keys.indexOf(this.keyAt(pair)), pair);
    }
  }

  /** The length of a pair's first item, if it is stored just as it would be as a key, and otherwise 0. */
  #keyLength(bytes: Uint8Array, start: number): number {
    if (this.#decode !== undefined || bytes[start - 1] !== PAIR) return 0;
    const tag = bytes[start];
    if (tag >= Tag.ShortString) return 1 + tag - Tag.ShortString;
    if (tag >= Tag.SmallInt) return tag < Tag.ShortArray ? 1 : 0;
    return tag === Tag.Int32 ? 5 : tag === Tag.Int64 ? 9 : 0;
  }

  #pairAt(pair: number): unknown[] {
    const { chunk, shapes } = this.#blocks[this.#places[pair * 2]];
    const stored = this.#decoder.read(chunk, this.#places[pair * 2 + 1], shapes);
    const element = this.#decode === undefined ? stored : this.#decode(stored);
    if (!Array.isArray(element) || element.length !== 2) throw notAPair(element);
    return element;
  }
}

function notAPair(element: unknown): Fault {
  return new Fault(`A map side input needs [key, value] pairs, but got ${showBriefly(element)}.`, {
    hint: 'Make pairs with keyBy first.',
  });
}

export function showBriefly(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxArrayLength: 10, maxStringLength: 100 });
}
