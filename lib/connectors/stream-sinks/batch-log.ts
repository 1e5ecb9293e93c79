import { open } from 'node:fs/promises';
import { readAt } from '../../fs/chunks';
import type { FileContent } from '../../fs/systems/files';
import { runsOf, type StagedBatch } from '../files/keyed-content';

// A staged file that grows by one frame at each checkpoint:
//
//   length of the index (4 bytes) │ index: JSON, [bytes, shape] for each batch │ the batches
type Index = [bytes: number, shape: unknown][];

const LENGTH_BYTES = 4;

export function frameOf(batches: readonly StagedBatch[]): FileContent {
  const sizeOf = ({ ranges }: StagedBatch): number => ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  const index = Buffer.from(JSON.stringify(batches.map((batch) => [sizeOf(batch), batch.shape]) satisfies Index));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(index.length);
  return [Buffer.concat([length, index]), ...runsOf(batches)];
}

export async function batchesIn(path: string, bytes: number): Promise<StagedBatch[]> {
  const handle = await open(path, 'r');
  try {
    const batches: StagedBatch[] = [];
    for (let at = 0; at < bytes;) {
      const length = (await readAt(handle, at, LENGTH_BYTES)).readUInt32LE();
      const index = JSON.parse((await readAt(handle, at + LENGTH_BYTES, length)).toString()) as Index;
      at += LENGTH_BYTES + length;
      for (const [size, shape] of index) batches.push({ path, shape, ranges: [[at, (at += size)]] });
    }
    return batches;
  } finally {
    await handle.close();
  }
}
