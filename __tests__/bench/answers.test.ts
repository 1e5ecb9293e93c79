import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkAnswer } from '../../bench/answers/check-answer';
import { assertSameAnswer } from '../../bench/answers/compare';
import { JOB_NAMES, type JobName } from '../../bench/catalogue';
import { makeData } from '../../bench/data/make-data';
import type { Contender } from '../../bench/harness/contender';
import { measure } from '../../bench/harness/measure';
import { findPeer } from '../../bench/harness/peers';
import { scratchFolder } from './scratch-folder';

const folder = scratchFolder();
const jobs = JOB_NAMES.filter((job) => job !== 'startup' && job !== 'q1-parquet');
const outputOf = (job: JobName) => join(folder, `${job}.out`);

beforeAll(async () => {
  makeData(folder, 5000);
  const plainNode = findPeer('node', { cores: 1, scratch: folder }) as Contender;
  for (const job of jobs) await measure(plainNode.command(job, folder, outputOf(job)), folder);
});

function checkChanged(job: JobName, change: (text: string) => string) {
  const changed = join(folder, 'changed.out');
  writeFileSync(changed, change(readFileSync(outputOf(job), 'utf8')));
  return checkAnswer(job, folder, changed);
}

describe.each(jobs)('%s', (job) => {
  test("plain Node's output matches the generator's answer", async () => {
    await expect(checkAnswer(job, folder, outputOf(job))).resolves.toBeUndefined();
  });

  test('a lost row is a wrong answer', async () => {
    await expect(checkChanged(job, (text) => text.replace(/\n.*\n/, '\n'))).rejects.toThrow('Wrong answer');
  });

  test('a repeated row is a wrong answer', async () => {
    await expect(checkChanged(job, (text) => text.replace(/(\n.*)\n/, '$1$1\n'))).rejects.toThrow('Wrong answer');
  });

  test('a changed number is a wrong answer', async () => {
    const change = (text: string) =>
      text.replace(job === 'movies' ? /(?<="numVotes":)\d/ : /(?<=[:\n] ?|\nv)\d/, '7$&');
    await expect(checkChanged(job, change)).rejects.toThrow('Wrong answer');
  });
});

test('order matters only where the job promises it', async () => {
  const swapRows = (text: string) => text.replace(/\n(.*)\n(.*)\n/, '\n$2\n$1\n');
  await expect(checkChanged('big-join', swapRows)).resolves.toBeUndefined();
  await expect(checkChanged('quoted', swapRows)).rejects.toThrow('quoted.checksum');
  await expect(checkChanged('q3', swapRows)).rejects.toThrow('q3.1.orderKey');
});

test('a movie that lacks a column is a wrong answer', async () => {
  await expect(checkChanged('movies', (text) => text.replace('"endYear":null,', ''))).rejects.toThrow(
    'columns of row 1',
  );
});

test('fractions may differ by rounding, and whole numbers not at all', () => {
  expect(() => assertSameAnswer(0.1 + 0.2, 0.3, 'sum')).not.toThrow();
  expect(() => assertSameAnswer(0.300001, 0.3, 'sum')).toThrow('sum is 0.300001, but should be 0.3');
  expect(() => assertSameAnswer(1e12 + 1, 1e12, 'count')).toThrow('Wrong answer');
});
