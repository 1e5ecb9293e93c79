import { strict as assert } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { LineWriter } from '../data/line-writer';
import { Random } from '../data/random';

const PHASES = ['start', 'tasks', 'tasks', 'tasks', 'teardown', 'prepare', 'commit'];
const OUTPUTS = ['failed.txt', 'joined.txt', 'ordered.jsonl'];
const EARLIER = 'earlier output\n';

interface Kill {
  readonly victim: 'worker' | 'driver';
  readonly phase: string;
  /** How many reports of that phase to let pass. */
  skip: number;
  readonly delayMs: number;
}

interface Outcome {
  readonly counts: unknown;
  readonly tasks: { readonly retried: number; readonly resumed: number };
}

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
  const clean = await runDriver(folder, [], report);
  const expected = OUTPUTS.map((name) => readOutput(folder, name));
  for (const seed of seeds) {
    const random = new Random(seed);
    for (const name of OUTPUTS) writeFileSync(join(folder, 'out', name), EARLIER);
    let outcome: Outcome | undefined;
    for (let start = 0; !outcome; start++) {
      outcome = await runDriver(folder, planKills(random, start < 2), report);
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

/** Resolves to nothing if the driver was killed. */
async function runDriver(folder: string, kills: Kill[], report: ChaosReport): Promise<Outcome | undefined> {
  const args = ['--require', 'tsx/cjs', join(__dirname, 'chaos-job.ts'), folder];
  const driver = spawn(process.execPath, args, { cwd: __dirname, stdio: ['ignore', 'pipe', 'inherit'] });
  const timers: NodeJS.Timeout[] = [];
  let phase = '';
  let outcome: Outcome | undefined;
  const strike = ({ victim, delayMs }: Kill): void => {
    const workers = workersOf(driver.pid!);
    const hit = victim === 'driver' ? driver.kill('SIGKILL') : killIfAlive(workers[delayMs % workers.length]);
    if (hit) report.kills[`${victim} in ${phase}`] = (report.kills[`${victim} in ${phase}`] ?? 0) + 1;
  };
  createInterface({ input: driver.stdout }).on('line', (line) => {
    if (line.startsWith('result ')) outcome = JSON.parse(line.slice('result '.length)) as Outcome;
    else phase = line.slice('phase '.length);
    for (const kill of kills)
      if (kill.phase === phase && kill.skip-- === 0) timers.push(setTimeout(strike, kill.delayMs, kill));
  });
  driver.once('exit', () => timers.forEach(clearTimeout));
  const [code, signal] = await once(driver, 'close');
  timers.forEach(clearTimeout);
  assert(code === 0 || signal === 'SIGKILL', `The job failed under ${JSON.stringify(kills)}.`);
  return signal ? undefined : outcome;
}

function workersOf(driver: number): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0 && procFile(pid, 'status').includes(`\nPPid:\t${driver}\n`))
    .filter((pid) => procFile(pid, 'cmdline').includes('worker'));
}

function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

function killIfAlive(pid: number | undefined): boolean {
  try {
    return pid !== undefined && process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}

/** Order counts except after a shuffle. */
function readOutput(folder: string, name: string): string {
  const path = join(folder, 'out', name);
  const content = existsSync(path) ? readFileSync(path, 'utf8') : '';
  return name === 'joined.txt' && content !== EARLIER ? content.split('\n').sort().join('\n') : content;
}
