import { Chunk } from '../../coders/chunk';
import type { Bucket } from './bucket';
import type { FilePool } from './file-pool';
import type { BlockRef, BlockSource } from './shuffle-blocks';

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
