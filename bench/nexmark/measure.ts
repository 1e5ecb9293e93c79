import { strict as assert } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Pool } from 'millrace';
import { answerTo, Digest } from './answers';
import { DISORDER_MS, type Load } from './events';
import { nexmark, type QueryName, type Row } from './queries';

export interface Rig {
  readonly pool: Pool;
  readonly workers: number;
}

/** The first second of a paced run is its start-up, and is not timed. */
const WARM_UP_MS = 1000;

/** Runs a query, with durable checkpoints each second if it is a stream, and returns how long it took. */
async function run(
  query: QueryName,
  load: Load,
  mode: 'batch' | 'backlog' | 'paced',
  { pool, workers }: Rig,
  take: (row: Row) => void,
): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-nexmark-'));
  const settings = { pool, checkpointDir: mode === 'batch' ? undefined : folder };
  const startedAt = performance.now();
  try {
    for await (const row of nexmark.stream(query, { queries: [query], load, mode, splits: workers }, settings))
      take(row);
    return (performance.now() - startedAt) / 1000;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Events a second, from submission to the last row, when all of them are waiting. It throws for a wrong answer. */
export async function throughput(
  query: QueryName,
  load: Load,
  mode: 'batch' | 'backlog',
  rig: Rig,
  answer: Digest,
): Promise<number> {
  const digest = new Digest();
  const seconds = await run(query, load, mode, rig, digest.add);
  check(query, digest, answer);
  return load.events / seconds;
}

/**
 * Sorted milliseconds, from when each row could first be known to when the host has it. For a window that is its end
 * plus the disorder that the watermark allows for. It throws for a wrong answer.
 */
export async function latencies(query: QueryName, perSecond: number, seconds: number, rig: Rig): Promise<number[]> {
  const load = { perSecond, events: Math.round(perSecond * seconds), start: Date.now() };
  const digest = new Digest();
  const samples: number[] = [];
  await run(query, load, 'paced', rig, (row) => {
    digest.add(row);
    const knownAt = row[0] + (query === 'filter' ? 0 : DISORDER_MS);
    // The end of the input closes the last windows early.
    if (knownAt >= load.start + WARM_UP_MS && knownAt < load.start + seconds * 1000 - DISORDER_MS)
      samples.push(Date.now() - knownAt);
  });
  check(query, digest, answerTo(query, load));
  return samples.sort((a, b) => a - b);
}

function check(query: QueryName, { rows, sum }: Digest, answer: Digest): void {
  assert(rows > 0, `${query} gave no rows.`);
  assert.deepEqual(
    { rows, sum },
    { rows: answer.rows, sum: answer.sum },
    `${query} gave ${rows} rows, which are not the ${answer.rows} expected.`,
  );
}
