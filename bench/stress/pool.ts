import { strict as assert } from 'node:assert';
import { readdirSync, readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { createPool, type RunSettings } from 'millrace';
import { median } from '../harness/statistics';
import job from './small-job';

const LINES = Array.from({ length: 10 }, (_, n) => `the wheel turns ${n} times`);

/** Times a small job cold and on a warm pool, and watches what 1,000 jobs in a row leave behind. */
export async function pool(tempDir: string): Promise<string[]> {
  const cold = median(await timeRuns(5, { workers: 2, tempDir }));
  const warmPool = createPool({ workers: 2 });
  const settings = { pool: warmPool, tempDir };
  const lines: string[] = [];
  const times: number[] = [];
  for (const jobs of [250, 250, 500, 1000]) {
    times.push(...(await timeRuns(jobs, settings)));
    lines.push(`After ${times.length} jobs: ${describeHoldings()}, ${readdirSync(tempDir).length} temporary files`);
  }
  const stall = await longestStall(settings);
  await warmPool.close();
  const warm = median(times.slice(0, 1000));
  return [
    `A small job takes ${cold.toFixed(0)} ms cold and ${warm.toFixed(1)} ms on a warm pool`,
    `With 50 jobs at a time, the host's event loop stalls for at most ${stall.toFixed(1)} ms`,
    ...lines,
  ];
}

/** Over ten bursts, in each of which 50 jobs start in the same turn. */
async function longestStall(settings: RunSettings): Promise<number> {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  for (let burst = 0; burst < 10; burst++) await Promise.all(Array.from({ length: 50 }, () => timeRuns(1, settings)));
  delays.disable();
  return delays.max / 1e6;
}

async function timeRuns(count: number, settings: RunSettings): Promise<number[]> {
  const times: number[] = [];
  for (let run = 0; run < count; run++) {
    const start = performance.now();
    const { outputs } = await job.run({ lines: LINES }, settings);
    times.push(performance.now() - start);
    assert.equal(outputs.counts.length, 14);
  }
  return times;
}

function describeHoldings(): string {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, 'latin1').trim().split(' ');
  const pids = [process.pid, ...children.filter((pid) => readFileSync(`/proc/${pid}/cmdline`).includes('worker'))];
  const kilobytes = (pid: string | number): number =>
    Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]);
  const descriptors = pids.flatMap((pid) => readdirSync(`/proc/${pid}/fd`)).length;
  return `host and workers hold ${pids.map((pid) => Math.round(kilobytes(pid) / 1000)).join(' + ')} MB, ${descriptors} descriptors`;
}
