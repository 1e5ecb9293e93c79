import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Chunk } from '../../../coders/chunk';
import { hashBytes, scramble } from '../../../coders/hash';
import type { ExchangeId, Stage } from '../../../compiler/stage';
import { claimedLength, FrameCursor, openBlock, Signature, type Block } from '../../../engine/storage/block';
import { BlockFileWriter } from '../../../engine/storage/block-file-writer';
import { FilePool } from '../../../engine/storage/file-pool';
import { Entry, finishWithIndex, IndexReader } from '../../../engine/storage/shuffle-index';
import type { ShuffleFile, TaskInput, TaskResult } from '../../../engine/task';
import type { Outcome } from '../orders';
import { BLOCK_BYTES, blockFrame, fileFrames, fileName, lanesOf, type FileOrigin, type ShuffleHeader } from './layout';

const LABEL_AT = 8;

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

interface Arrival {
  readonly header: ShuffleHeader;
  /** The fields of the index: partition, offset, length, records. */
  readonly entry: [number, number, number, number];
}

/** Puts the cluster's blocks that reach one task into one shuffle file for each of its inputs. */
export class ShuffleImport {
  readonly #folder: string;
  readonly #inputs = new Map<ExchangeId, { file: BlockFileWriter; arrivals: Arrival[] }>();
  #chunk = new Chunk(BLOCK_BYTES);

  constructor(folder: string) {
    this.#folder = folder;
  }

  add(header: ShuffleHeader, bytes: Buffer): void {
    const { exchange } = header;
    if (!this.#inputs.has(exchange)) {
      const file = new BlockFileWriter(join(this.#folder, `input.${exchange}`), Signature.Shuffle);
      this.#inputs.set(exchange, { file, arrivals: [] });
    }
    const { file, arrivals } = this.#inputs.get(exchange)!;
    if (bytes.length > this.#chunk.capacity) this.#chunk = new Chunk(bytes.length);
    const chunk = this.#chunk;
    chunk.bytes.set(bytes);
    for (let at = 0; at < bytes.length;) {
      const label = chunk.view.getUint32(at + LABEL_AT, true);
      const { records, tableStart, start, end } = openBlock(file.path, chunk, at, claimedLength(chunk, at), label);
      const offset = file.length;
      const length = file.append({ label, records, table: chunk.bytes.subarray(tableStart, start), chunk, start, end });
      arrivals.push({ header, entry: [label, offset, length, records] });
      at = end;
    }
  }

  /** The index lists blocks in the order of their tasks, however they arrived, so a group's values keep theirs. */
  finish(exchanges: readonly ExchangeId[]): TaskInput {
    let [from, to] = [Infinity, 1];
    const paths = exchanges.map((exchange) => {
      if (!this.#inputs.has(exchange)) return [];
      const { file, arrivals } = this.#inputs.get(exchange)!;
      const entries = arrivals.sort(inTaskOrder).map(({ entry }) => entry);
      finishWithIndex(file, arrivals[0].header.ordinal, entries);
      [from, to] = [Math.min(from, entries[0][0]), Math.max(to, entries.at(-1)![0] + 1)];
      return [file.path];
    });
    this.#inputs.clear();
    return { kind: 'partitions', paths, from: Math.min(from, to - 1), to };
  }
}

/** The sort is stable, which keeps the blocks of one range in order. */
function inTaskOrder({ header: a, entry: [first] }: Arrival, { header: b, entry: [second] }: Arrival): number {
  return first - second || a.stage - b.stage || a.task - b.task || a.place - b.place;
}
