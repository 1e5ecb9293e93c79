import { strict as assert } from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startCluster, stopCluster } from '../cluster/cluster';
import { runJob } from './command';
import { VALUE_BYTES } from './hot-key-job';

const VALUES = 2.5e6;

/** Groups 2.5 GB under one key, on executors with a heap of 512 MB and workers with one of 256 MB. */
export async function spark(folder: string): Promise<string[]> {
  const { master, environment } = await startCluster(folder, { s3: false });
  try {
    Object.assign(process.env, environment);
    const output = join(folder, 'totals.jsonl');
    const { seconds } = await runJob(
      'hot-key-job.ts',
      ...['--values', String(VALUES), '--output', output, '--runner', 'spark', '--master', master],
      ...['--executor-memory', '512m', '--conf', 'spark.executorEnv.NODE_OPTIONS=--max-old-space-size=256'],
    );
    const { totals, workerBytes } = JSON.parse(readFileSync(output, 'utf8')) as { totals: object; workerBytes: number };
    assert.deepEqual(totals, { values: VALUES, sum: (VALUES * (VALUES - 1)) / 2, bytes: VALUES * VALUE_BYTES });
    const size = `${(VALUES * VALUE_BYTES) / 1e9} GB`;
    return [
      `One key of ${size} on 512 MB executors: ${seconds.toFixed(1)} s, ${Math.round(workerBytes / 1e6)} MB in its worker`,
    ];
  } finally {
    await stopCluster(folder);
  }
}
