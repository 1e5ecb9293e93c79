import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { option, pipeline, text } from 'millrace';
import { isFirst, upTo } from '../../conformance/feature';

const pause = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** A worker's parent is its executor. */
function killExecutorOnce(marker: string): void {
  if (!isFirst(marker)) return;
  process.kill(process.ppid, 'SIGKILL');
  pause(Infinity);
}

export const NUMBERS = 20_000;

/** The executor dies in the second stage, and takes its share of the first stage's blocks along. */
export const losingAnExecutor = pipeline(
  { options: { folder: option.string(), output: option.string(), random: option.boolean().default(false) } },
  (p, { folder, output, random }) => {
    const numbers = p.create(upTo(NUMBERS)).tap((n, { metrics }) => {
      metrics.counter('numbers').inc();
      if (n % 2500 !== 0) return;
      // Both executors must have had a task, or the dead one might hold no blocks.
      writeFileSync(join(folder, 'executors'), `${process.ppid}\n`, { flag: 'a' });
      while (new Set(readFileSync(join(folder, 'executors'), 'utf8').trim().split('\n')).size < 2) pause(50);
    });
    numbers.map(String).write(text(`${output}/numbers.txt`));
    const sums = numbers
      .keyBy((n) => (random ? Math.floor(Math.random() * 100) : n % 100))
      .groupByKey()
      .map(([key, group], { metrics }) => {
        metrics.counter('groups').inc();
        killExecutorOnce(join(folder, 'killed'));
        return [key, [...group].reduce((a, b) => a + b, 0)];
      });
    sums
      .sortBy()
      .map(([key, sum]) => `${key} ${sum}`)
      .write(text(`${output}/sums.txt`));
    return { count: numbers.count() };
  },
);

/** One attempt writes some of its part and then stalls, until a speculative copy has overtaken it. */
export const straggling = pipeline(
  { options: { folder: option.string(), output: option.string() } },
  (p, { folder, output }) =>
    p
      .create(upTo(NUMBERS))
      .map((n, { metrics }) => {
        metrics.counter('numbers').inc();
        if (n === 2000 && isFirst(join(folder, 'stalled'))) while (existsSync(folder)) pause(100);
        return `${n}`.padEnd(100);
      })
      .write(text(output)),
);

export const surroundings = pipeline((p) => ({
  seen: p
    .create(upTo(8))
    .map(() => ({ files: Object.keys(require.cache), folder: process.cwd(), variables: Object.keys(process.env) }))
    .named('look around'),
}));

export const exiting = pipeline((p) => void p.impulse().tap(() => process.exit(3)));
