import { Chunk } from '../../coders/chunk';
import { checkFileHeader, Header, openBlock, Signature } from '../storage/block';
import { FilePool } from '../storage/file-pool';
import { readAddress, type BlockAddress, type Bytes, type Entry, type Run } from './run';

class Block {
  readonly #text: Bytes;
  readonly #ends: readonly number[];

  constructor(text: Bytes, ends: readonly number[]) {
    this.#text = text;
    this.#ends = ends;
  }

  get size(): number {
    return this.#ends.length >> 1;
  }

  keyAt(index: number): Bytes {
    return this.#text.slice(index === 0 ? 0 : this.#ends[2 * index - 1], this.#ends[2 * index]);
  }

  valueAt(index: number): Bytes {
    return this.#text.slice(this.#ends[2 * index], this.#ends[2 * index + 1]);
  }

  /** The first entry whose key is not below this one. */
  seek(key: Bytes): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.keyAt(middle) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Reads runs, and keeps the blocks that look-ups have needed, up to a budget. */
export class RunReader {
  readonly #files: FilePool;
  readonly #checked = new Set<string>();
  readonly #cache = new Map<Run, Map<number, Block>>();
  readonly #budgetBytes: number;
  #cachedBytes = 0;
  #chunk = new Chunk(8192);

  constructor(budgetBytes: number, openFiles: number) {
    this.#budgetBytes = budgetBytes;
    this.#files = new FilePool(openFiles);
  }

  get(run: Run, key: Bytes): Bytes | undefined {
    let address: BlockAddress = run;
    for (let height = run.height; ; height--) {
      const block = this.#cached(run, address, height);
      const at = block.seek(key);
      if (at === block.size) return undefined;
      if (height === 0) return block.keyAt(at) === key ? block.valueAt(at) : undefined;
      address = readAddress(block.valueAt(at));
    }
  }

  /** The entries from a key on. */
  *scan(run: Run, from: Bytes): Generator<Entry> {
    for (const leaf of this.#leaves(run, run, run.height, from)) {
      for (let at = leaf.seek(from); at < leaf.size; at++) yield [leaf.keyAt(at), leaf.valueAt(at)];
    }
  }

  release(path: string): void {
    this.#files.release(path);
  }

  close(): void {
    this.#files.close();
  }

  *#leaves(run: Run, address: BlockAddress, height: number, from: Bytes): Generator<Block> {
    const block = this.#cache.get(run)?.get(address.offset) ?? this.#read(run.path, address, height);
    if (height === 0) return yield block;
    for (let at = block.seek(from); at < block.size; at++) {
      yield* this.#leaves(run, readAddress(block.valueAt(at)), height - 1, from);
    }
  }

  #cached(run: Run, address: BlockAddress, height: number): Block {
    let block = this.#cache.get(run)?.get(address.offset);
    if (block) return block;
    block = this.#read(run.path, address, height);
    if ((this.#cachedBytes += address.length + 16 * block.size) > this.#budgetBytes) {
      this.#cache.clear();
      this.#cachedBytes = 0;
    }
    if (!this.#cache.has(run)) this.#cache.set(run, new Map());
    this.#cache.get(run)!.set(address.offset, block);
    return block;
  }

  #read(path: string, { offset, length }: BlockAddress, height: number): Block {
    if (length > this.#chunk.capacity) this.#chunk = new Chunk(length);
    const chunk = this.#chunk;
    if (!this.#checked.has(path)) {
      this.#files.read(path, 0, Header.FileBytes, chunk, 0);
      checkFileHeader(path, chunk, Signature.State);
      this.#checked.add(path);
    }
    this.#files.read(path, offset, length, chunk, 0);
    const { records, start, end } = openBlock(path, chunk, 0, length, height);
    const textEnd = end - 8 * records;
    const ends: number[] = [];
    for (let at = textEnd; at < end; at += 4) ends.push(chunk.view.getInt32(at, true));
    return new Block(chunk.bytes.latin1Slice(start, textEnd), ends);
  }
}
