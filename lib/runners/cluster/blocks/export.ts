import { createHash } from 'node:crypto';
import { Chunk } from '../../../coders/chunk';
import type { Stage } from '../../../compiler/stage';
import { FilePool } from '../../../engine/storage/file-pool';
import { Entry, IndexReader } from '../../../engine/storage/shuffle-index';
import type { ShuffleFile } from '../../../engine/storage/shuffle-writer';
import type { TaskResult } from '../../../engine/task';
import type { Outcome } from '../orders';
import { fileName, lanesOf, type FileOrigin } from './lanes';
import { fileFrames, PIECE_BYTES, pieceFrame } from './pieces';

interface Outlet {
  readonly width: number;
  send(frame: Buffer): void;
}

/** Sends the files that a task left as blocks, and describes them as the driver should see them. */
export function exportResult(result: TaskResult, stage: Stage, task: number, outlet: Outlet): Outcome {
  const shuffled: TaskResult['shuffled'] = {};
  const stored: TaskResult['stored'] = {};
  const counts: unknown[] = [];
  for (const [exchange, lane] of lanesOf(stage, outlet.width).first) {
    const origin = { stage: stage.id, task, exchange };
    const path = fileName(origin);
    if (exchange in result.stored) {
      const file = result.stored[exchange];
      if (file.records > 0) for (const frame of fileFrames(file.path, path, lane)) outlet.send(frame);
      stored[exchange] = { ...file, path };
      counts.push(file.records);
    } else if (exchange in result.shuffled) {
      const { laneBytes, laneRecords } = exportShuffle(result.shuffled[exchange], origin, lane, outlet);
      shuffled[exchange] = { ...result.shuffled[exchange], path, partitionBytes: laneBytes, keysPath: undefined };
      counts.push(laneRecords);
    }
  }
  const spread = createHash('sha1').update(JSON.stringify(counts)).digest('base64');
  return { result: { ...result, shuffled, stored }, spread };
}

function exportShuffle(
  { path, partitionBytes: { length: partitions } }: ShuffleFile,
  origin: FileOrigin,
  firstLane: number,
  { width, send }: Outlet,
): { laneBytes: number[]; laneRecords: number[] } {
  const lanes = Math.min(width, partitions);
  const [laneBytes, laneRecords] = [0, 0].map(() => new Array<number>(lanes).fill(0));
  const files = new FilePool(1);
  try {
    const { entries, ordinal } = new IndexReader(files).read(path, 0, partitions);
    const laneAt = (at: number): number => Math.floor((entries[at + Entry.Partition] * lanes) / partitions);
    let chunk = new Chunk(PIECE_BYTES);
    for (let at = 0, place = 0; at < entries.length; place++) {
      const lane = laneAt(at);
      let filled = 0;
      do {
        const length = entries[at + Entry.Length];
        if (length > chunk.capacity) chunk = new Chunk(length);
        files.read(path, entries[at + Entry.Offset], length, chunk, filled);
        filled += length;
        laneRecords[lane] += entries[at + Entry.Records];
        at += Entry.Fields;
      } while (at < entries.length && laneAt(at) === lane && filled + entries[at + Entry.Length] <= PIECE_BYTES);
      laneBytes[lane] += filled;
      const header = { ...origin, place, ordinal };
      send(pieceFrame(firstLane + lane, { header, bytes: chunk.bytes.subarray(0, filled) }));
    }
    return { laneBytes, laneRecords };
  } finally {
    files.close();
  }
}
