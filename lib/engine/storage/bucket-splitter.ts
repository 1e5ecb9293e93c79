import { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import { hashBytes, scramble } from '../../coders/hash';
import { KeyIndex } from '../../coders/key-index';
import type { Wait } from '../../plan/wait';
import { Signature } from './block';
import { BlockFileWriter } from './block-file-writer';
import { Bucket } from './bucket';
import { PartitionPages } from './partition-pages';
import { type BlockSource, Origin, type PairCursor, type ShuffleBlocks } from './shuffle-blocks';

const SAMPLED_BLOCKS = 24;
const SAMPLED_PAIRS_IN_A_BLOCK = 256;
/** A key with more than this share of the sampled bytes gets a bucket of its own. */
const HEAVY_SHARE = 1 / 24;
const NO_TABLE = new Uint8Array(0);

export interface SplitPlan {
  readonly path: string;
  /** How many buckets the ordinary keys are spread over. */
  readonly ways: number;
  /** Must differ from the seeds of the splits that led to this bucket. */
  readonly seed: number;
  readonly budgetBytes: number;
}

/**
 * Rewrites a bucket as smaller ones in a spill file, without decoding anything. No hash can split one key, so heavy
 * keys are set apart, to be streamed. The heaviest always is, which ensures that splitting again and again ends.
 */
export async function splitBucket(
  bucket: Bucket,
  blocks: ShuffleBlocks,
  { path, ways, seed, budgetBytes }: SplitPlan,
  checkIn: () => Wait,
): Promise<Bucket[]> {
  const heavy = findHeavyKeys(bucket, blocks);
  const parts = Array.from({ length: ways + heavy.size }, (_, part) => new Bucket(part >= ways));
  const file = new BlockFileWriter(path, Signature.Shuffle);
  const source: BlockSource = { path, origin: Origin.Mixed };
  const record = new ByteWriter(64 * 1024);
  const salt = scramble(seed + 1);
  let input = 0;

  function writePage(label: number, records: number, chunk: Chunk, start: number, end: number): void {
    const offset = file.length;
    const length = file.append({ label, records, table: NO_TABLE, chunk, start, end });
    parts[label].add({ source, input, label, offset, length, records, loadedAt: -1 });
  }

  function scatter(pairs: PairCursor): void {
    const { chunk } = pairs;
    while (pairs.next()) {
      const own = heavy.lookUp(chunk, pairs.keyStart, pairs.keyEnd, false);
      const part =
        own >= 0 ? ways + own : (scramble(hashBytes(chunk.view, pairs.keyStart, pairs.keyEnd) ^ salt) >>> 1) % ways;
      record.reset();
      record.range(chunk, pairs.start, pairs.valueEnd);
      record.uint32(pairs.origin);
      pages.add(part, record.chunk, 0, record.position);
    }
  }

  const pages = new PartitionPages(parts.length, budgetBytes, writePage);
  try {
    for (; input < blocks.inputs; input++) {
      for (const pairs of blocks.stream(bucket.refsOf(input))) {
        scatter(pairs);
        const wait = checkIn();
        if (wait !== undefined) await wait;
      }
      pages.flush();
    }
    file.finish();
  } catch (error) {
    file.abort();
    throw error;
  } finally {
    pages.release();
  }
  return parts;
}

function findHeavyKeys({ refs }: Bucket, blocks: ShuffleBlocks): KeyIndex {
  const step = Math.ceil(refs.length / SAMPLED_BLOCKS);
  const sampled = new KeyIndex();
  const weights: number[] = [];
  let total = 0;
  for (const pairs of blocks.stream(refs.filter((_, i) => i % step === 0))) {
    for (let left = SAMPLED_PAIRS_IN_A_BLOCK; left > 0 && pairs.next(); left--) {
      const key = sampled.lookUp(pairs.chunk, pairs.keyStart, pairs.keyEnd, true);
      weights[key] = (weights[key] ?? 0) + pairs.valueEnd - pairs.keyStart;
      total += pairs.valueEnd - pairs.keyStart;
    }
  }
  const heaviest = weights.indexOf(Math.max(...weights));
  const heavy = new KeyIndex();
  weights.forEach((weight, key) => {
    if (key !== heaviest && weight <= total * HEAVY_SHARE) return;
    heavy.lookUp(sampled.chunk, sampled.startOf(key), sampled.startOf(key + 1), true);
  });
  return heavy;
}
