// Checks, at full size, the guarantees that are too slow for the tests. It needs Linux and about 6 GB of disk.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, program } from 'commander';
import { chaos } from './chaos';
import { files } from './files';
import { memory } from './memory';
import { pool } from './pool';

async function hundredChaoticRuns(folder: string): Promise<string[]> {
  const { kills, retried, resumed } = await chaos(folder, [...Array(100).keys()]);
  const hits = Object.entries(kills).map(([where, count]) => `${where} ${count}`);
  return [
    `100 runs equal a clean one, with ${retried} tasks retried and ${resumed} resumed`,
    `Kills: ${hits.sort().join(', ')}`,
  ];
}

const TRIALS = { memory, files, pool, chaos: hundredChaoticRuns };
type TrialName = keyof typeof TRIALS;

async function main(names: TrialName[]): Promise<void> {
  for (const name of names.length > 0 ? names : (Object.keys(TRIALS) as TrialName[])) {
    const folder = mkdtempSync(join(tmpdir(), 'millrace-stress-'));
    try {
      console.log((await TRIALS[name](folder)).join('\n'));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
}

void program
  .addArgument(new Argument('[trials...]').choices(Object.keys(TRIALS)))
  .action(main)
  .parseAsync();
