import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isWorker, option, text } from 'millrace';
import { define, isFirst, upTo, type Feature, type Trial } from '../feature';

/** What a runner with no worker to lose does, in place of a trial. */
export const NO_WORKERS = 'This runner has no workers.';

const troubled = define(
  { options: { folder: option.string(), trouble: option.string() } },
  (p, { folder, trouble }) => {
    const meet = (place: string) => {
      if (!isWorker) throw new Error(NO_WORKERS);
      if (!isFirst(join(folder, place))) return;
      if (trouble === 'death') process.kill(process.pid, 'SIGKILL');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    };
    p.create(upTo(1000))
      .tap((n, { metrics }) => {
        metrics.counter('seen').inc();
        if (n === 510 && trouble === 'death') meet('before');
      })
      .map((n) => [n % 100, n])
      .sumByKey()
      .sortBy()
      .tap(([key]) => void (key === 50 && meet('after')))
      .map(([key, sum]) => `${key} ${sum}`)
      .write(text(join(folder, 'out.txt')));
  },
);

async function survive({ run, folder }: Trial, trouble: string, settings: object, losses: number): Promise<void> {
  const { metrics, tasks } = await run(troubled, { folder, trouble }, settings);
  expect(readFileSync(join(folder, 'out.txt'), 'utf8')).toBe(
    upTo(100)
      .map((key) => `${key} ${key * 10 + 4500}\n`)
      .join(''),
  );
  expect(metrics.counters).toEqual({ seen: 1000 });
  expect(tasks.retried).toBeGreaterThanOrEqual(losses);
}

export const FAULTS: Feature[] = [
  { title: 'Exact results when a worker dies', check: (trial) => survive(trial, 'death', {}, 2) },
  { title: 'A time limit for tasks', check: (trial) => survive(trial, 'hang', { taskTimeout: '4s' }, 1) },
];
