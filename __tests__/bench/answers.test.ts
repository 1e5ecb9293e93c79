import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS, type JobName } from '../../bench/catalogue';
import { makeData } from '../../bench/data/make-data';
import { checkAnswer } from '../../bench/harness/check-answer';
import type { Contender } from '../../bench/harness/contender';
import { measure } from '../../bench/harness/measure';
import { findPeer } from '../../bench/harness/peers';
import { describeWithDuckdb, duckdb } from '../servers/duckdb';
import { scratchFolder } from './scratch-folder';

const folder = scratchFolder();
const data = { folder, scale: 0.001 };
const outputOf = (job: JobName) => join(folder, `${job}-output.${JOBS[job].output}`);

async function runPeer(name: 'node' | 'duckdb', jobs: JobName[]) {
  makeData(data, jobs);
  const peer = findPeer(name, { cores: 1, scratch: folder }) as Contender;
  for (const job of jobs) await measure(peer.command(job, data, outputOf(job)), folder);
}

function checking(job: JobName, change: (text: string) => string) {
  const changed = join(folder, 'changed');
  const text = readFileSync(outputOf(job), 'utf8');
  expect(change(text)).not.toBe(text);
  writeFileSync(changed, change(text));
  return () => checkAnswer(job, data, changed);
}

describeWithDuckdb('checking answers', () => {
  const plainJobs: JobName[] = ['movies', 'words', 'q1', 'q3', 'many-keys', 'big-join', 'logs', 'quoted'];
  beforeAll(async () => {
    await runPeer('node', plainJobs);
    await runPeer('duckdb', ['rewrite-parquet', 'nested-nulls']);
  });

  test.each(plainJobs)('plain Node and DuckDB agree on %s', (job) => {
    expect(() => checkAnswer(job, data, outputOf(job))).not.toThrow();
  });

  describe.each<JobName>(['words', 'q1', 'big-join', 'logs'])('in the output of %s', (job) => {
    test('a lost row is a wrong answer', () => {
      expect(checking(job, (text) => text.replace(/\n.*\n/, '\n'))).toThrow(/it has \d+ rows, not \d+/);
    });

    test('a repeated row is a wrong answer', () => {
      expect(checking(job, (text) => text.replace(/(\n.*)\n/, '$1$1\n'))).toThrow(/it has \d+ rows, not \d+/);
    });

    test('a changed number is a wrong answer', () => {
      expect(checking(job, (text) => text.replace(/(?<=[:\n] ?)\d/, '7$&'))).toThrow('where DuckDB has');
    });
  });

  test('order matters only where the job promises it', () => {
    const swapRows = (text: string) => text.replace(/\n(.*)\n(.*)\n/, '\n$2\n$1\n');
    expect(checking('big-join', swapRows)).not.toThrow();
    expect(checking('q3', swapRows)).toThrow("not in DuckDB's order of orderKey");
    const swapReviews = (text: string) => text.replace(/\n(1,.*?)\n(2,.*?)\n3,/s, '\n$2\n$1\n3,');
    expect(checking('quoted', swapReviews)).toThrow("not in DuckDB's order of id");
  });

  test('two rows that swap a cell are a wrong answer', () => {
    const swapCents = (text: string) => text.replace(/(\n\d+,\d+,)(\d+)(.*\n\d+,\d+,)(\d+)/, '$1$4$3$2');
    expect(checking('big-join', swapCents)).toThrow('where DuckDB has');
  });

  test('a null is neither a missing key nor an empty string', () => {
    expect(checking('movies', (text) => text.replace('"endYear":null,', ''))).toThrow('it has the columns');
    expect(checking('nested-nulls', (text) => text.replace('"coupon":null', '"coupon":""'))).toThrow('Wrong answer');
  });

  test('fractions may differ by rounding, and whole numbers not at all', () => {
    const times = (name: string, factor: number) => (text: string) =>
      text.replace(new RegExp(`(?<="${name}":)[\\d.]+`), (value) => String(Number(value) * factor));
    expect(checking('q1', times('charge', 1 + 1e-12))).not.toThrow();
    expect(checking('q1', times('charge', 1 + 1e-7))).toThrow('where DuckDB has');
    expect(checking('q1', times('items', 1 + 1e-12))).toThrow('where DuckDB has');
  });

  test('a day in Parquet equals its midnight, and no other time', () => {
    const shifted = (hours: number) => () => {
      const path = join(folder, 'shifted.parquet');
      const rows = `select * replace (shipDate + to_hours(${hours}) as shipDate) from '${outputOf('rewrite-parquet')}'`;
      duckdb(`copy (${rows}) to '${path}'`);
      checkAnswer('rewrite-parquet', data, path);
    };
    expect(shifted(0)).not.toThrow();
    expect(shifted(1)).toThrow('where DuckDB has');
  });
});
