import * as chunks from '../../coders/chunk';
import type { Chunk } from '../../coders/chunk';
import { Limit } from '../../coders/tag';

const { copyRange } = chunks;

const MIN_PAGE_BYTES = 256;
const MAX_PAGE_BYTES = 64 * 1024;
/** Records go to pages at random, so all of them should stay in cache, unless that makes blocks too small to read well. */
const CACHED_BYTES = 4 * 1024 * 1024;
const READABLE_PAGE_BYTES = 8 * 1024;

/** Takes a full page, or one record that is larger than a page. */
export type PageSink = (partition: number, records: number, chunk: Chunk, start: number, end: number) => void;

/** A worker runs task after task, and memory that it has touched before costs no page faults. */
let spare: WeakRef<Chunk> | undefined;

/** Collects records in one fixed page for each partition. */
export class PartitionPages {
  readonly #sink: PageSink;
  readonly #pageBytes: number;
  readonly #used: Int32Array;
  readonly #records: Int32Array;
  #memory: Chunk;

  constructor(partitions: number, budgetBytes: number, sink: PageSink) {
    const best = Math.min(MAX_PAGE_BYTES, Math.max(READABLE_PAGE_BYTES, CACHED_BYTES / partitions));
    const share = Math.max(MIN_PAGE_BYTES, Math.min(best, budgetBytes / partitions));
    // An odd number of cache lines, so that the pages do not compete for the same few.
    this.#pageBytes = (((share >> 6) - 1) | 1) << 6;
    this.#sink = sink;
    this.#used = new Int32Array(partitions);
    this.#records = new Int32Array(partitions);
    const needed = this.#pageBytes * partitions;
    const reused = spare?.deref();
    this.#memory = reused?.capacity === needed ? reused : new chunks.Chunk(needed);
    if (this.#memory === reused) spare = undefined;
  }

  add(partition: number, from: Chunk, start: number, end: number): void {
    const room = this.#pageBytes - Limit.Slack;
    if (this.#used[partition] + end - start > room) {
      this.#flushPage(partition);
      if (end - start > room) return this.#sink(partition, 1, from, start, end);
    }
    const used = this.#used[partition];
    copyRange(from.view, start, end, this.#memory.view, partition * this.#pageBytes + used);
    this.#used[partition] = used + end - start;
    this.#records[partition]++;
  }

  flush(): void {
    for (let partition = 0; partition < this.#used.length; partition++) this.#flushPage(partition);
  }

  /** Passes the memory on. Nothing can be added after this. */
  release(): void {
    if (this.#memory.capacity > 0) spare = new WeakRef(this.#memory);
    this.#memory = new chunks.Chunk(0);
  }

  #flushPage(partition: number): void {
    if (this.#records[partition] === 0) return;
    const start = partition * this.#pageBytes;
    this.#sink(partition, this.#records[partition], this.#memory, start, start + this.#used[partition]);
    this.#used[partition] = this.#records[partition] = 0;
  }
}
