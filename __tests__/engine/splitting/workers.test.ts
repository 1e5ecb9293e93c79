import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { field, schema } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { range, run } from '../../transforms/run';

const job = require('./fixtures/costly.cjs');

const COUNT = 16_000;
let folder: string;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'splitting-'))));
afterEach(() => rmSync(folder, { recursive: true }));

const workersOnCostlyRecords = () => new Set(readFileSync(join(folder, 'workers'), 'utf8').trim().split('\n')).size;

test.each([
  ['rows.txt', (path) => writeFileSync(path, range(COUNT).join('\n'))],
  ['rows.txt.gz', (path) => writeFileSync(path, gzipSync(range(COUNT).join('\n')))],
  [
    'rows.parquet',
    (path) =>
      run((p) =>
        p
          .create(range(COUNT))
          .map((n) => ({ n }))
          .write(parquet(path, { schema: schema({ n: field.int32() }) })),
      ),
  ],
])('an idle worker takes over a part of a costly split of %s, and the order stays', async (input, write) => {
  await write(join(folder, input));
  const { outputs } = await job.run({ folder, input }, { workers: 2 });
  expect(workersOnCostlyRecords()).toBe(2);
  expect(outputs.numbers).toEqual(range(COUNT));
});

test('a split task keeps its lines, counts and dead letters, and resumes from a checkpoint', async () => {
  const lineOf = (n) => (n % 300 === 1 ? 'bad' : n % 300 === 2 ? '' : `${n}`);
  writeFileSync(
    join(folder, 'rows.csv'),
    `n,more\n${range(COUNT)
      .map((n) => lineOf(n) && `${lineOf(n)},x`)
      .join('\n')}`,
  );
  const runJob = () =>
    job.run({ folder, input: 'rows.csv', failAt: 999 }, { workers: 2, checkpointDir: join(folder, 'kept') });
  await expect(runJob()).rejects.toThrow(/rows\.csv:1001/);
  const { outputs, metrics, tasks } = await runJob();
  expect(workersOnCostlyRecords()).toBeGreaterThan(1);
  expect(tasks.resumed).toBeGreaterThan(7);
  expect(outputs.numbers).toEqual(range(COUNT).filter((n) => lineOf(n) === `${n}`));
  expect(outputs.lines).toEqual(range(COUNT).flatMap((n) => (lineOf(n) === 'bad' ? n + 2 : [])));
  expect(metrics.counters['skipped.blankLines']).toBe(range(COUNT).filter((n) => lineOf(n) === '').length);
});

test.each([
  ['ranges', 1000],
  ['reshuffle', 500],
])('an idle worker takes over a part of a costly task of %s', async (input, count) => {
  const { outputs } = await job.run({ folder, input }, { workers: 2 });
  expect(workersOnCostlyRecords()).toBe(2);
  expect(outputs.numbers.toSorted((a, b) => a - b)).toEqual(range(count));
});
