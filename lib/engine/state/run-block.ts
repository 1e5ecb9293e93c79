import type { Chunk } from '../../coders/chunk';
import type { Block } from '../storage/block';
import { compareBytes, type BlockAddress, type Entry, type KeyRange } from './run';

/** A block of a run in memory, which stands at one of its entries. */
export class RunBlock implements Entry {
  readonly chunk: Chunk;
  keyStart = 0;
  keyEnd = 0;
  valueEnd = 0;
  #index = -1;
  readonly #size: number;
  readonly #start: number;
  readonly #ends: number;

  constructor({ chunk, records, start, end }: Block) {
    this.chunk = chunk;
    this.#size = records;
    this.#start = start;
    this.#ends = end - 8 * records;
  }

  /** Above the leaves, where the block of this entry is. */
  get child(): BlockAddress {
    const { view } = this.chunk;
    return { offset: view.getFloat64(this.keyEnd, true), length: view.getInt32(this.keyEnd + 8, true) };
  }

  /** Moves to the first entry whose key is not below this one, if there is one. */
  seek({ chunk, keyStart, keyEnd }: KeyRange): boolean {
    let low = 0;
    for (let high = this.#size; low < high;) {
      const middle = (low + high) >> 1;
      this.#moveTo(middle);
      if (compareBytes(this.chunk.view, this.keyStart, this.keyEnd, chunk.view, keyStart, keyEnd) < 0) low = middle + 1;
      else high = middle;
    }
    return this.#moveTo(low);
  }

  advance(): boolean {
    return this.#moveTo(this.#index + 1);
  }

  #moveTo(index: number): boolean {
    if (index >= this.#size) return false;
    const { view } = this.chunk;
    const at = this.#ends + 8 * index;
    this.#index = index;
    this.keyStart = this.#start + (index === 0 ? 0 : view.getInt32(at - 4, true));
    this.keyEnd = this.#start + view.getInt32(at, true);
    this.valueEnd = this.#start + view.getInt32(at + 4, true);
    return true;
  }
}
