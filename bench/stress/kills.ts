import { strict as assert } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

export interface Kill {
  readonly victim: 'worker' | 'driver';
  readonly phase: string;
  /** How many reports of that phase to let pass. */
  skip: number;
  readonly delayMs: number;
}

export interface Outcome {
  readonly counts: unknown;
  readonly tasks: { readonly retried: number; readonly resumed: number };
}

/** Runs a script that prints its phases, and counts the kills that hit. Resolves to nothing if the driver was killed. */
export async function runUnderFire(
  job: readonly string[],
  kills: Kill[],
  hits: Record<string, number>,
  env: Record<string, string> = {},
): Promise<Outcome | undefined> {
  const args = ['--require', 'tsx/cjs', ...job];
  const driver = spawn(process.execPath, args, {
    cwd: __dirname,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const timers: NodeJS.Timeout[] = [];
  let phase = '';
  let outcome: Outcome | undefined;
  const strike = ({ victim, delayMs }: Kill): void => {
    const workers = workersOf(driver.pid!);
    const hit = victim === 'driver' ? driver.kill('SIGKILL') : killIfAlive(workers[delayMs % workers.length]);
    if (hit) hits[`${victim} in ${phase}`] = (hits[`${victim} in ${phase}`] ?? 0) + 1;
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
