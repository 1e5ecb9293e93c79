import { createHash } from 'node:crypto';
import { Chunk } from '../../../coders/chunk';
import { hashBytes, scramble } from '../../../coders/hash';
import type { Stage } from '../../../compiler/stage';
import { openBlock, type Block } from '../../../engine/storage/block';
import { FilePool } from '../../../engine/storage/file-pool';
import { FrameCursor } from '../../../engine/storage/frame-cursor';
import { Entry, IndexReader } from '../../../engine/storage/shuffle-index';
import type { ShuffleFile } from '../../../engine/storage/shuffle-writer';
import type { TaskResult } from '../../../engine/task';
import type { Outcome } from '../orders';
import { BLOCK_BYTES, blockFrame, fileFrames } from './format';
import { fileName, lanesOf, type FileOrigin } from './lanes';

interface FrameOutput {
  readonly width: number;
  send(frame: Buffer): void;
}

/** Sends the files that a task left as blocks, and describes them as the driver should see them. */
export function exportResult(result: TaskResult, stage: Stage, task: number, output: FrameOutput): Outcome {
  const shuffled: TaskResult['shuffled'] = {};
  const stored: TaskResult['stored'] = {};
  const counts: unknown[] = [];
  for (const [exchange, lane] of lanesOf(stage, output.width).first) {
    const origin = { stage: stage.id, task, exchange };
    const path = fileName(origin);
    if (exchange in result.stored) {
      const file = result.stored[exchange];
      if (file.records > 0) for (const frame of fileFrames(file.path, path, lane)) output.send(frame);
      stored[exchange] = { ...file, path };
      counts.push(file.records);
    } else if (exchange in result.shuffled) {
      const file = result.shuffled[exchange];
      const isCombined = stage.members.some((member) => member.kind === 'precombine' && member.exchange === exchange);
      // What goes to a single task cannot be taken from two attempts.
      const byContent = isCombined && file.partitionBytes.length > 1;
      const { laneBytes, laneWeights } = exportShuffle(file, origin, lane, output, byContent);
      shuffled[exchange] = { ...file, path, partitionBytes: laneBytes, keysPath: undefined };
      counts.push(laneWeights);
    }
  }
  const spread = createHash('sha1').update(JSON.stringify(counts)).digest('base64');
  return { result: { ...result, shuffled, stored }, spread };
}

function exportShuffle(
  { path, partitionBytes: { length: partitions } }: ShuffleFile,
  origin: FileOrigin,
  firstLane: number,
  { width, send }: FrameOutput,
  byContent: boolean,
): { laneBytes: number[]; laneWeights: number[] } {
  const lanes = Math.min(width, partitions);
  const [laneBytes, laneWeights] = [0, 0].map(() => new Array<number>(lanes).fill(0));
  const files = new FilePool(1);
  try {
    const { entries, ordinal } = new IndexReader(files).read(path, 0, partitions);
    const laneAt = (at: number): number => Math.floor((entries[at + Entry.Partition] * lanes) / partitions);
    let chunk = new Chunk(BLOCK_BYTES);
    for (let at = 0, place = 0; at < entries.length; place++) {
      const lane = laneAt(at);
      let filled = 0;
      do {
        const length = entries[at + Entry.Length];
        if (length > chunk.capacity) chunk = new Chunk(length);
        files.read(path, entries[at + Entry.Offset], length, chunk, filled);
        const weight = byContent
          ? sumOfHashes(openBlock(path, chunk, filled, length, entries[at + Entry.Partition]))
          : entries[at + Entry.Records];
        laneWeights[lane] = (laneWeights[lane] + weight) | 0;
        filled += length;
        at += Entry.Fields;
      } while (at < entries.length && laneAt(at) === lane && filled + entries[at + Entry.Length] <= BLOCK_BYTES);
      laneBytes[lane] += filled;
      const header = { ...origin, place, ordinal };
      send(blockFrame(firstLane + lane, { header, bytes: chunk.bytes.subarray(0, filled) }));
    }
    return { laneBytes, laneWeights };
  } finally {
    files.close();
  }
}

/** A combine sends one record for each key however many elements had it, so a count would say nothing. */
function sumOfHashes({ chunk, start, end }: Block): number {
  let sum = 0;
  for (const frames = new FrameCursor(chunk, start); frames.end < end;) {
    const key = frames.next();
    frames.next();
    sum = (sum + scramble(hashBytes(chunk.view, key, frames.end))) | 0;
  }
  return sum;
}
