import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TreeMemory } from '../harness/tree-memory';
import type { Rig } from './measure';
import { nexmark, QUERIES } from './queries';

/** Runs all the queries as one paced job, and prints each minute's peak memory, its files and its lag. */
export async function soak(minutes: number, perSecond: number, { pool, workers }: Rig): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-nexmark-'));
  const stop = new AbortController();
  const load = { perSecond, events: Number.MAX_SAFE_INTEGER, start: Date.now() };
  let rows = 0;
  let progress = { recordsRead: 0, lagMs: 0 };
  const elements = nexmark.stream(
    'count',
    { queries: Object.keys(QUERIES).filter((name) => name !== 'many-keys'), load, mode: 'paced', splits: workers },
    {
      pool,
      tempDir: folder,
      checkpointDir: folder,
      stop: stop.signal,
      onProgress: ({ stream }) => (progress = { lagMs: 0, ...stream! }),
    },
  );
  const read = async (): Promise<void> => {
    for await (const row of elements) rows += Number(row.length > 0);
  };
  const watch = async (): Promise<void> => {
    console.log('| minute | events | rows of count | peak memory, MB | on disk, MB | lag, ms |\n|-|-|-|-|-|-|');
    for (let minute = 1; minute <= minutes; minute++) {
      const memory = new TreeMemory(process.pid);
      await sleep(60_000);
      const megabytes = [(memory.stop() ?? NaN) / 1e6, bytesIn(folder) / 1e6].map((size) => size.toFixed(1));
      console.log(`| ${[minute, progress.recordsRead, rows, ...megabytes, progress.lagMs].join(' | ')} |`);
    }
    stop.abort();
  };
  await Promise.all([read(), watch()]).finally(() => rmSync(folder, { recursive: true, force: true }));
}

function bytesIn(folder: string): number {
  const sizes = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(
    (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0,
  );
  return sizes.reduce((sum, size) => sum + size, 0);
}
