import { strict as assert } from 'node:assert';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { PostgresServer } from '../../__tests__/servers/postgres-server';
import { Random } from '../data/random';
import { runUnderFire, type Kill, type Outcome } from './kills';
import { expectedLines } from './stream-events';

const PHASES = ['start', 'rounds', 'rounds', 'prepare', 'prepare', 'commit', 'commit'];
const TABLES = ['sales', 'totals'] as const;
const MOST_RESTARTS = 3;

/**
 * Runs an unbounded job to its end for each seed, killing its processes and restarting it with another number of
 * workers. It throws if any output has lost or repeated a line, and returns how many kills hit, by victim and phase.
 */
export async function streamChaos(
  folder: string,
  seeds: readonly number[],
  server: PostgresServer,
): Promise<Record<string, number>> {
  const hits: Record<string, number> = {};
  const expected = expectedLines();
  for (const seed of seeds) {
    const random = new Random(seed);
    for (const name of ['out', 'checkpoint']) rmSync(join(folder, name), { recursive: true, force: true });
    await server.sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    const restarts = random.between(1, MOST_RESTARTS);
    let outcome: Outcome | undefined;
    for (let start = 0; !outcome; start++) {
      const args = [join(__dirname, 'stream-job.ts'), folder, String(random.between(1, 3))];
      outcome = await runUnderFire(args, planKills(random, start < restarts), hits, { CHAOS_POSTGRES: server.url });
      const found = Object.entries(expected).map(
        ([name, lines]) => [name, linesOf(join(folder, 'out'), name), lines] as const,
      );
      for (const table of TABLES) found.push([`table ${table}`, await rowsOf(server, table), expected[table]]);
      for (const [name, lines, all] of found) {
        assert.equal(new Set(lines).size, lines.length, `Seed ${seed}: ${name} has a line twice.`);
        assert.equal(new Set([...all, ...lines]).size, all.length, `Seed ${seed}: ${name} has a wrong line.`);
        if (outcome) assert.equal(lines.length, all.length, `Seed ${seed}: ${name} has lost lines.`);
      }
    }
    const { metrics, deadLetters } = outcome.counts as {
      metrics: { counters: Record<string, number> };
      deadLetters: object;
    };
    assert.equal(metrics.counters.sales, expected.sales.length, `Seed ${seed}: the counter is wrong.`);
    assert.deepEqual(
      Object.values(deadLetters),
      [expected.refused.length],
      `Seed ${seed}: dead letters are miscounted.`,
    );
    const left = [
      ...readdirSync(join(folder, 'out')).filter((name) => !/^\w.*\.txt$/.test(name)),
      ...readdirSync(join(folder, 'checkpoint/millrace-stream/state')),
    ];
    assert.deepEqual(left, [], `Seed ${seed}: these files were left: ${left.join(', ')}`);
  }
  return hits;
}

/** At most three workers, since a task has four attempts. */
function planKills(random: Random, killsDriver: boolean): Kill[] {
  const kill = (victim: Kill['victim']): Kill => {
    const phase = random.pick(PHASES);
    return phase === 'start'
      ? { victim, phase, skip: 0, delayMs: random.between(0, 800) }
      : { victim, phase, skip: random.between(0, 3), delayMs: random.between(0, 40) };
  };
  return [...random.list(0, 2, () => kill('worker')), ...(killsDriver ? [kill('driver')] : [])];
}

/** A kill may cut the last line of a file that is appended to, which the next run completes. */
function linesOf(folder: string, output: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.startsWith(output)) : [];
  return names.flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1));
}

async function rowsOf(server: PostgresServer, table: string): Promise<string[]> {
  return (await server.tables()).includes(table) ? (await server.sql(`SELECT line FROM ${table}`)).flat() : [];
}
