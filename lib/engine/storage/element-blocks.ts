import { Chunk } from '../../coders/chunk';
import type { Shape } from '../../coders/shape';
import { ShapeTable } from '../../coders/shape-table';
import { type Block, checkFileHeader, claimedLength, Header, openBlock, Signature } from './block';
import { damagedFile } from './file-faults';
import { FilePool } from './file-pool';

export interface ElementBlock extends Block {
  readonly shapes: readonly Shape[];
}

/**
 * Follows an element file, and leaves the reading to its caller: read `length` bytes at `offset` into `chunk`, then
 * call `take`. Each read brings the header of the next block along. Blocks are labelled 0, 1, 2 and so on, and an
 * empty one ends the file.
 */
export class ElementScan {
  offset = 0;
  length: number = Header.FileBytes + Header.BlockBytes;
  chunk = new Chunk(this.length);
  done = false;
  readonly #path: string;
  readonly #size: number;
  readonly #keep: boolean;
  #table = new ShapeTable();
  #label = -1;
  #blockLength = 0;

  /** Unless `keep` is set, a block is overwritten by the next read. */
  constructor(path: string, size: number, keep: boolean) {
    this.#path = path;
    this.#size = size;
    this.#keep = keep;
    if (size < this.length) throw damagedFile(path, 'it is cut short');
  }

  /** Returns the block that was read, unless it was the start or the end of the file. */
  take(): ElementBlock | undefined {
    const { chunk } = this;
    if (this.#label < 0) {
      checkFileHeader(this.#path, chunk, Signature.Elements);
      this.#advance(Header.FileBytes);
      return undefined;
    }
    const block = openBlock(this.#path, chunk, 0, this.#blockLength, this.#label);
    this.done = block.records === 0;
    if (this.done !== (this.offset + block.end === this.#size)) {
      throw damagedFile(this.#path, this.done ? 'it goes on after its end' : 'it is cut short');
    }
    if (this.done) return undefined;
    while (!this.#table.adopt(chunk.bytes, block.tableStart, block.start)) this.#table = new ShapeTable();
    this.#advance(block.end);
    return { ...block, shapes: this.#table.shapes };
  }

  #advance(by: number): void {
    this.offset += by;
    const left = this.#size - this.offset;
    const length = left < Header.BlockBytes ? Infinity : claimedLength(this.chunk, by);
    if (length > left) throw damagedFile(this.#path, 'it is cut short');
    this.#label++;
    this.#blockLength = length;
    this.length = Math.min(left, length + Header.BlockBytes);
    if (this.#keep) this.chunk = new Chunk(this.length);
    else if (this.length > this.chunk.capacity) this.chunk = new Chunk(this.length + 1024);
  }
}

/** Holds no descriptor between blocks, so it can be abandoned at any point. */
export function* scanElementBlocks(path: string, keep: boolean): Generator<ElementBlock> {
  const files = new FilePool(0);
  const scan = new ElementScan(path, files.sizeOf(path), keep);
  while (!scan.done) {
    files.read(path, scan.offset, scan.length, scan.chunk, 0);
    const block = scan.take();
    if (block !== undefined) yield block;
  }
}
