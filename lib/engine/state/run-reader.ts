import { Chunk } from '../../coders/chunk';
import { checkFileHeader, Header, openBlock, Signature, type Block } from '../storage/block';
import { FilePool } from '../storage/file-pool';
import {
  ADDRESS_BYTES,
  compareBytes,
  compareKeys,
  hashOf,
  keyOf,
  mayHold,
  type BlockAddress,
  type Bytes,
  type Cursor,
  type Entry,
  type KeyRange,
  type Run,
} from './run';

const SLAB_BYTES = 128 * 1024;
const USUAL_BLOCK_BYTES = 8 * 1024;

/** Reads runs, and keeps the blocks that look-ups have needed, up to a budget. */
export class RunReader {
  readonly #files: FilePool;
  readonly #checked = new Set<string>();
  readonly #cache = new Map<Run, Map<number, RunBlock>>();
  readonly #mostSlabs: number;
  /** The cached blocks lie in these, up to `#used` in the one at `#slab`. */
  readonly #slabs: Chunk[] = [];
  #slab = 0;
  #used = 0;

  constructor(budgetBytes: number, openFiles: number) {
    this.#mostSlabs = Math.max(1, Math.floor(budgetBytes / SLAB_BYTES));
    this.#files = new FilePool(openFiles);
  }

  /** The key's entry in the first run that has it. It is valid until the next call. */
  find(runs: readonly Run[], key: KeyRange): Entry | undefined {
    if (runs.length === 0) return undefined;
    const hash = hashOf(key);
    for (const run of runs) {
      const found = this.#find(run, key, hash);
      if (found) return found;
    }
    return undefined;
  }

  /** The entries from a key on. It reads nothing before it is asked, and keeps one block for each height. */
  scan(run: Run, from: Bytes): Cursor {
    const leaves = this.#leaves(run, run, run.height, from, []);
    let leaf: RunBlock | undefined;
    return { next: () => (leaf?.advance() ? leaf : (leaf = leaves.next().value)) };
  }

  /** Forgets the cached blocks, and keeps their memory for others. */
  forget(): void {
    this.#cache.clear();
    this.#slab = this.#used = 0;
  }

  release(path: string): void {
    this.#files.release(path);
    this.#checked.delete(path);
  }

  close(): void {
    this.#files.close();
  }

  #find(run: Run, key: KeyRange, hash: number): Entry | undefined {
    let address: BlockAddress = run;
    for (let height = run.height; ; height--) {
      const block = this.#cache.get(run)?.get(address.offset) ?? this.#readIntoCache(run, address, height);
      if (!block.seek(key)) return undefined;
      if (height === 0) return compareKeys(block, key) === 0 ? block : undefined;
      if (height === 1 && !mayHold(block.chunk.bytes, block.keyEnd + ADDRESS_BYTES, block.valueEnd, hash))
        return undefined;
      address = block.child;
    }
  }

  /** Each stands at its first entry that is wanted. */
  *#leaves(
    run: Run,
    address: BlockAddress,
    height: number,
    from: Bytes,
    chunks: Chunk[],
  ): Generator<RunBlock, undefined> {
    if (!(chunks[height]?.capacity >= address.length))
      chunks[height] = new Chunk(Math.max(address.length, USUAL_BLOCK_BYTES));
    const block = this.#read(run.path, address, height, chunks[height], 0);
    if (!(from === '' ? block.advance() : block.seek(keyOf(from)))) return;
    if (height === 0) return void (yield block);
    yield* this.#leaves(run, block.child, height - 1, from, chunks);
    while (block.advance()) yield* this.#leaves(run, block.child, height - 1, '', chunks);
  }

  #readIntoCache(run: Run, address: BlockAddress, height: number): RunBlock {
    const { offset, length } = address;
    if (length > SLAB_BYTES) return this.#read(run.path, address, height, new Chunk(length), 0);
    if (this.#used + length > SLAB_BYTES) {
      this.#used = 0;
      if (++this.#slab === this.#mostSlabs) this.forget();
    }
    const block = this.#read(
      run.path,
      address,
      height,
      (this.#slabs[this.#slab] ??= new Chunk(SLAB_BYTES)),
      this.#used,
    );
    this.#used += length;
    if (!this.#cache.has(run)) this.#cache.set(run, new Map());
    this.#cache.get(run)!.set(offset, block);
    return block;
  }

  #read(path: string, { offset, length }: BlockAddress, height: number, chunk: Chunk, at: number): RunBlock {
    if (!this.#checked.has(path)) {
      const header = new Chunk(Header.FileBytes);
      this.#files.read(path, 0, Header.FileBytes, header, 0);
      checkFileHeader(path, header, Signature.State);
      this.#checked.add(path);
    }
    this.#files.read(path, offset, length, chunk, at);
    return new RunBlock(openBlock(path, chunk, at, length, height));
  }
}

/** A block of a run in memory, which stands at one of its entries. */
class RunBlock implements Entry {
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
