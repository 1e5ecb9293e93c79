import { instantiate, newMemory } from '../../base/wasm';
import { TEXT_SLACK } from '../../schema/columns';
import { isWellFormed } from '../line-encoder';
import { bytes as cellsProgram } from './cells.wasm';

/** The most text and the most records in one batch: little enough to stay in the processor's cache. */
export const MAX_BATCH_BYTES = 256 * 1024;
const MAX_BATCH_ROWS = 4096;

const INPUT = 1024;
/** Scanners read whole blocks of this size. */
const PADDING = 64;
const PAGE_BYTES = 65_536;

type Cells = [starts: number, ends: number, states: number];

interface CellFunctions {
  find(states: number, from: number, count: number, wanted: number): number;
  isAscii(...args: [...Cells, count: number]): number;
  numbers(...args: [...Cells, values: number, count: number, kind: number, max: number, mark: number]): void;
  booleans(...args: [...Cells, values: number, count: number]): void;
  dates(...args: [...Cells, values: number, count: number]): void;
}

/** How many rows a batch of so many columns has room for. */
export function batchRows(columns: number): number {
  return Math.ceil(Math.min(MAX_BATCH_ROWS, Math.max(16_384 / columns, Math.min(256, 2 ** 19 / columns))));
}

/** The WebAssembly memory in which one batch is read: a copy of its text, and the columns made from that. */
export class Workspace {
  readonly #memory = newMemory(Math.ceil((INPUT + MAX_BATCH_BYTES + PADDING) / PAGE_BYTES));
  readonly cells = this.instantiate<CellFunctions>(cellsProgram, {});
  #allocated = INPUT + MAX_BATCH_BYTES + PADDING;
  /** All of the memory. Allocating replaces these three. */
  bytes: Buffer = Buffer.from(this.#memory.buffer);
  words: Int32Array = new Int32Array(this.#memory.buffer);
  input: Buffer = this.bytes.subarray(INPUT);
  /** The address of each record's start in `input`, and then of the last one's end. */
  readonly recordStarts = this.allocate((MAX_BATCH_ROWS + 1) * 4);
  /** The address of a byte for each record, which is 1 if the record is left out of the batch. */
  readonly unusual = this.allocate(MAX_BATCH_ROWS);
  /** Text that JavaScript made for this batch. It is placed after the input. */
  #added: string[] = [];
  #length = 0;
  #end = 0;

  instantiate<Exports>(program: Uint8Array, constants: Readonly<Record<string, number>>): Exports {
    return instantiate<Exports>(program, { env: { ...constants, memory: this.#memory } });
  }

  /** Returns the address of zeros, after which another 16 bytes can be read. All of this is done before any `load`. */
  allocate(size: number): number {
    const address = this.#allocated;
    this.#allocated += Math.ceil(size / 16) * 16;
    const lacking = this.#allocated + 16 - this.bytes.length;
    if (lacking > 0) {
      this.#memory.grow(Math.ceil(Math.max(lacking, this.bytes.length) / PAGE_BYTES));
      this.bytes = Buffer.from(this.#memory.buffer);
      this.words = new Int32Array(this.#memory.buffer);
      this.input = this.bytes.subarray(INPUT);
    }
    return address;
  }

  load(text: Buffer): void {
    this.input.set(text);
    this.input.fill(0, text.length, text.length + PADDING);
    this.#added = [];
    this.#length = this.#end = text.length;
  }

  recordStart(row: number): number {
    return this.words[(this.recordStarts >> 2) + row];
  }

  /** Leaves out the one of `count` records that holds a position. */
  leaveOut(position: number, count: number): void {
    let [low, high] = [0, count];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.recordStart(middle) <= position) low = middle;
      else high = middle - 1;
    }
    if (low < count) this.bytes[this.unusual + low] = 1;
  }

  /** Adds to the batch's text, and stores the range at the addresses `start` and `end`. */
  addText(text: string, start: number, end: number): void {
    if (!isWellFormed(text)) throw new RangeError('UTF-8 cannot hold it.');
    this.#added.push(text);
    this.words[start >> 2] = this.#end;
    this.words[end >> 2] = this.#end += Buffer.byteLength(text);
  }

  /** What the ranges of text columns point into. */
  text(): Buffer {
    if (this.#added.length === 0) return this.input.subarray(0, this.#length + TEXT_SLACK);
    const parts = [this.input.subarray(0, this.#length), Buffer.from(this.#added.join(''))];
    return Buffer.concat(parts, this.#end + TEXT_SLACK);
  }
}
