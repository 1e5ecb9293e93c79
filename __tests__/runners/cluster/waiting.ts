import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { option, pipeline } from 'millrace';
import { upTo } from '../../conformance/feature';

const NUMBERS = 20_000;

/** Its second stage makes the file `waiting`, and then waits for `go`. */
export const waiting = pipeline({ options: { folder: option.string() } }, (p, { folder }) => ({
  sums: p
    .create(upTo(NUMBERS))
    .tap((_, { metrics }) => metrics.counter('numbers').inc())
    .keyBy((n) => n % 100)
    .groupByKey()
    .map(([key, group]) => {
      writeFileSync(join(folder, 'waiting'), '');
      while (!existsSync(join(folder, 'go'))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
      return [key, [...group].reduce((a, b) => a + b, 0)];
    }),
}));

export function expectSums({ outputs, metrics }: Awaited<ReturnType<typeof waiting.run>>): void {
  const sumOf = (key: number) => upTo(NUMBERS / 100).reduce((sum, n) => sum + n * 100 + key, 0);
  expect(outputs.sums.sort(([a], [b]) => a - b)).toEqual(upTo(100).map((key) => [key, sumOf(key)]));
  expect(metrics.counters).toEqual({ numbers: NUMBERS });
}
