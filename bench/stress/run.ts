// Checks, at full size, the guarantees that are too slow for the tests. It needs Linux and about 6 GB of disk.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Argument, program } from 'commander';
import { findPrograms, PostgresServer } from '../../__tests__/servers/postgres-server';
import { chaos } from './chaos';
import { files } from './files';
import { memory } from './memory';
import { pool } from './pool';
import { spark } from './spark';
import { streamChaos } from './stream-chaos';

async function hundredChaoticRuns(folder: string, seeds = [...Array(100).keys()]): Promise<string[]> {
  const { kills, retried, resumed } = await chaos(folder, seeds);
  const hits = Object.entries(kills).map(([where, count]) => `${where} ${count}`);
  return [
    `${seeds.length} runs equal a clean one, with ${retried} tasks retried and ${resumed} resumed`,
    `Kills: ${hits.sort().join(', ')}`,
  ];
}

async function fiftyChaoticStreams(folder: string, seeds = [...Array(50).keys()]): Promise<string[]> {
  const programs = findPrograms();
  if (!programs) throw new Error('This trial needs PostgreSQL: put initdb and postgres on the PATH.');
  const server = new PostgresServer();
  try {
    await server.start(programs);
    const hits = Object.entries(await streamChaos(folder, seeds, server));
    return [
      `${seeds.length} streams lost and repeated nothing, in files and in PostgreSQL`,
      `Kills: ${hits
        .map((hit) => hit.join(' '))
        .sort()
        .join(', ')}`,
    ];
  } finally {
    await server.stop();
  }
}

const TRIALS = { memory, files, pool, chaos: hundredChaoticRuns, streams: fiftyChaoticStreams, spark };
type TrialName = keyof typeof TRIALS;

async function main(names: TrialName[], { seeds }: { seeds?: string[] }): Promise<void> {
  for (const name of names.length > 0 ? names : (Object.keys(TRIALS) as TrialName[])) {
    const folder = mkdtempSync(join(tmpdir(), 'millrace-stress-'));
    try {
      console.log((await TRIALS[name](folder, seeds?.map(Number))).join('\n'));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
}

void program
  .addArgument(new Argument('[trials...]').choices(Object.keys(TRIALS)))
  .option('--seeds <seeds...>', 'run chaos or streams with these seeds only')
  .action(main)
  .parseAsync();
