import { Chunk } from '../../coders/chunk';
import { expiredGroup, Group, type GroupStore } from '../../coders/group';
import type { FilePool } from './file-pool';
import type { BlockRef, BlockSource, PairCursor, ShuffleBlocks } from './shuffle-blocks';

/** The blocks that hold every value of some keys: a partition, or part of one. Each input's are in order. */
export class Bucket {
  readonly refs: BlockRef[] = [];
  bytes = 0;
  records = 0;

  /** `oneKey` is set when all the records are known to have the same key. */
  constructor(readonly oneKey: boolean) {}

  add(ref: BlockRef): void {
    this.refs.push(ref);
    this.bytes += ref.length;
    this.records += ref.records;
  }

  refsOf(input: number): BlockRef[] {
    return this.refs.filter((ref) => ref.input === input);
  }

  recordsOf(input: number): number {
    return this.refs.reduce((sum, ref) => (ref.input === input ? sum + ref.records : sum), 0);
  }
}

/** Reads whole buckets into one buffer, which the next load overwrites. */
export class BucketLoader {
  chunk = new Chunk(0);
  readonly #files: FilePool;

  constructor(files: FilePool) {
    this.#files = files;
  }

  /** Blocks that follow each other in a file take one read, as those of neighbouring small partitions do. */
  load(buckets: readonly Bucket[]): void {
    const bytes = buckets.reduce((sum, bucket) => sum + bucket.bytes, 0);
    if (bytes > this.chunk.capacity) this.chunk = new Chunk(Math.ceil(bytes * 1.125));
    let at = 0;
    for (const [{ path }, refs] of bySource(buckets)) {
      let runOffset = refs[0].offset;
      let runStart = at;
      for (const ref of refs) {
        if (ref.offset !== runOffset + at - runStart) {
          this.#files.read(path, runOffset, at - runStart, this.chunk, runStart);
          runOffset = ref.offset;
          runStart = at;
        }
        ref.loadedAt = at;
        at += ref.length;
      }
      this.#files.read(path, runOffset, at - runStart, this.chunk, runStart);
    }
  }
}

function bySource(buckets: readonly Bucket[]): Map<BlockSource, BlockRef[]> {
  const sources = new Map<BlockSource, BlockRef[]>();
  for (const bucket of buckets) {
    for (const ref of bucket.refs) if (sources.get(ref.source)?.push(ref) === undefined) sources.set(ref.source, [ref]);
  }
  for (const refs of sources.values()) refs.sort((a, b) => a.offset - b.offset);
  return sources;
}

/** The groups of a bucket with one key. Each iteration reads the blocks from disk again. */
export class StreamedKey implements GroupStore {
  turn = 0;
  readonly #bucket: Bucket;
  readonly #blocks: ShuffleBlocks;

  constructor(bucket: Bucket, blocks: ShuffleBlocks) {
    this.#bucket = bucket;
    this.#blocks = blocks;
  }

  key(): unknown {
    const [pairs] = this.#blocks.stream(this.#bucket.refs);
    pairs.next();
    return this.#blocks.key(pairs.chunk, pairs.keyStart, pairs.origin);
  }

  groups(): Group<unknown>[] {
    return Array.from({ length: this.#blocks.inputs }, (_, i) => new Group(this, i, this.#bucket.recordsOf(i)));
  }

  open(input: number): Iterator<unknown> {
    const { turn } = this;
    const blocks = this.#blocks;
    const stream = blocks.stream(this.#bucket.refsOf(input));
    let pairs: PairCursor | undefined;
    return {
      next: (): IteratorResult<unknown> => {
        if (this.turn !== turn) throw expiredGroup();
        while (!pairs?.next()) {
          pairs = stream.next().value;
          if (pairs === undefined) return { done: true, value: undefined };
        }
        return { done: false, value: blocks.value(pairs.chunk, pairs.valueStart, pairs.origin) };
      },
    };
  }
}
