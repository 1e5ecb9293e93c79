import type { Group } from '../../coders/group';
import type { Wait } from '../../plan/wait';
import { discardFile } from './block-file-writer';
import { BucketLoader, StreamedKey, type Bucket } from './bucket';
import { splitBucket } from './bucket-splitter';
import { BYTES_FOR_A_VALUE, GroupTable } from './group-table';
import type { ShuffleBlocks } from './shuffle-blocks';
import type { Workspace } from './workspace';

export interface GroupOutput {
  /** There is a group for each input, maybe empty. They expire when the call, and its promise, is done. */
  emit(key: unknown, groups: Group<unknown>[]): Wait;
  /** Called after every few milliseconds of work. */
  checkIn(): Wait;
}

/** Shares of the budget. What is left covers buffers that are being replaced by larger ones. */
const DATA_SHARE = 0.45;
const KEY_SHARE = 0.25;
const SPLIT_SHARE = 0.15;
/** Below these, splitting would cost more memory than it saves. */
const MIN_DATA_BYTES = 4096;
const MIN_KEY_BYTES = 16 * 1024;
const MAX_DATA_BYTES = 512 * 1024 * 1024;
/** The aim for the parts of a split: small enough to be grouped in the processor's cache. */
const PART_BYTES = 1024 * 1024;
/** What a typical key takes in a table for each input, room to grow included. */
const BYTES_FOR_A_KEY = 64;
const MAX_WAYS = 256;
const KEYS_BETWEEN_CHECK_INS = 1024;

/**
 * Emits the groups of buckets, within the budget:
 *
 *     fits in memory          -> GroupTable
 *     too large, one key      -> StreamedKey
 *     too large, several keys -> splitBucket, then each part likewise
 */
export class Grouper {
  readonly #blocks: ShuffleBlocks;
  readonly #workspace: Workspace;
  readonly #output: GroupOutput;
  readonly #required: readonly number[];
  readonly #loader: BucketLoader;
  readonly #table: GroupTable;
  readonly #dataLimit: number;
  readonly #keyLimit: number;

  /** `required` lists the inputs in which a key must have values. */
  constructor(blocks: ShuffleBlocks, workspace: Workspace, output: GroupOutput, required: readonly number[]) {
    this.#blocks = blocks;
    this.#workspace = workspace;
    this.#output = output;
    this.#required = required;
    this.#loader = new BucketLoader(blocks.files);
    this.#table = new GroupTable(blocks);
    this.#dataLimit = Math.min(MAX_DATA_BYTES, Math.max(MIN_DATA_BYTES, workspace.budgetBytes * DATA_SHARE));
    this.#keyLimit = Math.min(MAX_DATA_BYTES, Math.max(MIN_KEY_BYTES, workspace.budgetBytes * KEY_SHARE));
  }

  /** Small buckets are read together, up to `batchBytes`, and still grouped one at a time. */
  async emitAll(buckets: Iterable<Bucket>, batchBytes: number, depth: number = 0): Promise<void> {
    const batchLimit = Math.min(batchBytes, this.#dataLimit);
    let batch: Bucket[] = [];
    let batched = 0;
    for (const bucket of buckets) {
      if (bucket.records === 0 || this.#required.some((input) => bucket.recordsOf(input) === 0)) continue;
      const bytes = bucket.bytes + bucket.records * BYTES_FOR_A_VALUE;
      if (batched + bytes > batchLimit) {
        await this.#emitBatch(batch, depth);
        batch = [];
        batched = 0;
      }
      if (bytes > this.#dataLimit) {
        await this.#emitOversized(bucket, depth);
      } else {
        batch.push(bucket);
        batched += bytes;
      }
    }
    await this.#emitBatch(batch, depth);
  }

  async #emitBatch(batch: readonly Bucket[], depth: number): Promise<void> {
    this.#loader.load(batch);
    for (let i = 0; i < batch.length; i++) {
      if (await this.#fillTable(batch[i])) {
        await this.#emitTable();
      } else {
        this.#table.shrink();
        await this.#emitOversized(batch[i], depth);
        this.#loader.load(batch.slice(i + 1));
      }
    }
  }

  /** Returns false if the bucket has too many keys. */
  async #fillTable(bucket: Bucket): Promise<boolean> {
    const { chunk } = this.#loader;
    // Only keys of the smallest required input can be emitted, so no others need enter the table.
    const leader: number | undefined = this.#required.toSorted((a, b) => bucket.recordsOf(a) - bucket.recordsOf(b))[0];
    const refs = bucket.refs.toSorted((a, b) => Number(b.input === leader) - Number(a.input === leader));
    this.#table.start(chunk, bucket.records);
    for (const ref of refs) {
      const pairs = this.#blocks.open(ref, chunk, ref.loadedAt);
      this.#table.add(pairs, ref.input, leader === undefined || ref.input === leader);
      if (this.#table.keyBytes > this.#keyLimit && this.#table.size > 1) return false;
      const wait = this.#output.checkIn();
      if (wait !== undefined) await wait;
    }
    return true;
  }

  async #emitTable(): Promise<void> {
    const table = this.#table;
    const progress = { key: 0 };
    try {
      while (progress.key < table.size) {
        const emitting = this.#emitKeys(progress);
        if (emitting !== undefined) await emitting;
        table.turn++;
        const wait = this.#output.checkIn();
        if (wait !== undefined) await wait;
      }
    } finally {
      table.turn++;
    }
  }

  /** Goes on until it must wait or check in. The hot loop stays out of async functions, which V8 optimises less. */
  #emitKeys(progress: { key: number }): Wait {
    const table = this.#table;
    const output = this.#output;
    const required = this.#required;
    const end = Math.min(table.size, progress.key + KEYS_BETWEEN_CHECK_INS);
    while (progress.key < end) {
      const key = progress.key++;
      if (!table.hasAll(key, required)) continue;
      const wait = output.emit(table.keyAt(key), table.groupsAt(key));
      if (wait !== undefined) return wait;
      table.turn++;
    }
    return undefined;
  }

  async #emitOversized(bucket: Bucket, depth: number): Promise<void> {
    if (bucket.oneKey) return this.#emitStreamed(bucket);
    const path = this.#workspace.tempPath();
    const forData = bucket.bytes / Math.min(PART_BYTES, this.#dataLimit / 2);
    const forKeys = (bucket.records * BYTES_FOR_A_KEY * (1 + this.#blocks.inputs)) / this.#keyLimit;
    const ways = Math.min(MAX_WAYS, Math.ceil(Math.max(2, forData, forKeys)));
    const plan = { path, ways, seed: depth, budgetBytes: this.#workspace.budgetBytes * SPLIT_SHARE };
    const parts = await splitBucket(bucket, this.#blocks, plan, () => this.#output.checkIn());
    this.#workspace.spilled?.(bucket.bytes);
    try {
      await this.emitAll(parts, 0, depth + 1);
    } finally {
      this.#blocks.files.release(path);
      discardFile(path);
    }
  }

  async #emitStreamed(bucket: Bucket): Promise<void> {
    const streamed = new StreamedKey(bucket, this.#blocks);
    try {
      const wait = this.#output.emit(streamed.key(), streamed.groups());
      if (wait !== undefined) await wait;
    } finally {
      streamed.turn++;
    }
    await this.#output.checkIn();
  }
}
