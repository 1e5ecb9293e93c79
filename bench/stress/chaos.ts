import { strict as assert } from 'node:assert';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LineWriter } from '../data/line-writer';
import { Random } from '../data/random';
import { runUnderFire, type Kill, type Outcome } from './kills';

const PHASES = ['start', 'tasks', 'tasks', 'tasks', 'teardown', 'prepare', 'commit'];
const OUTPUTS = ['failed.txt', 'joined.txt', 'ordered.jsonl'];
const EARLIER = 'earlier output\n';

export interface ChaosReport {
  /** How many kills hit, by victim and phase. */
  readonly kills: Record<string, number>;
  retried: number;
  resumed: number;
}

/** Runs one job again and again while killing its processes, and throws if any run differs from a clean one. */
export async function chaos(folder: string, seeds: readonly number[]): Promise<ChaosReport> {
  writeSales(folder);
  const report: ChaosReport = { kills: {}, retried: 0, resumed: 0 };
  const job = [join(__dirname, 'chaos-job.ts'), folder];
  const clean = await runUnderFire(job, [], report.kills);
  const expected = OUTPUTS.map((name) => readOutput(folder, name));
  for (const seed of seeds) {
    const random = new Random(seed);
    for (const name of OUTPUTS) writeFileSync(join(folder, 'out', name), EARLIER);
    let outcome: Outcome | undefined;
    for (let start = 0; !outcome; start++) {
      outcome = await runUnderFire(job, planKills(random, start < 2), report.kills);
      OUTPUTS.forEach((name, index) => {
        const found = readOutput(folder, name);
        assert(found === expected[index] || (!outcome && found === EARLIER), `Seed ${seed}: ${name} is wrong.`);
      });
    }
    assert.deepEqual(outcome.counts, clean?.counts, `Seed ${seed}: the counters differ from a clean run's.`);
    const left = ['out', 'temp', 'checkpoint'].flatMap((name) => readdirSync(join(folder, name)));
    assert.deepEqual(left.sort(), OUTPUTS, `Seed ${seed}: these files were left: ${left.join(', ')}`);
    report.retried += outcome.tasks.retried;
    report.resumed += outcome.tasks.resumed;
  }
  return report;
}

function writeSales(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const random = new Random(0);
  const file = new LineWriter(join(folder, 'sales.csv'), 'id,shop,cents');
  for (let id = 0; id < 30_000; id++)
    file.write(`${id},${random.zipf(500)},${id % 997 ? random.between(1, 9999) : 'free'}`);
  file.close();
}

/** At most three workers, since a task has four attempts. */
function planKills(random: Random, mayKillDriver: boolean): Kill[] {
  const kill = (victim: Kill['victim']): Kill => {
    const phase = random.pick(PHASES);
    const delayMs = random.between(0, { start: 500, teardown: 0 }[phase] ?? 30);
    return { victim, phase, delayMs, skip: phase === 'tasks' ? random.between(0, 40) : 0 };
  };
  return [...random.list(1, 3, () => kill('worker')), ...random.list(0, Number(mayKillDriver), () => kill('driver'))];
}

/** Order counts except after a shuffle. */
function readOutput(folder: string, name: string): string {
  const path = join(folder, 'out', name);
  const content = existsSync(path) ? readFileSync(path, 'utf8') : '';
  return name === 'joined.txt' && content !== EARLIER ? content.split('\n').sort().join('\n') : content;
}
