import { expiredGroup, Group, type GroupStore } from '../../coders/group';
import type { Bucket } from './bucket';
import type { PairCursor, ShuffleBlocks } from './shuffle-blocks';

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
