import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeData } from '../../bench/data/make-data';
import { describeWithDuckdb } from '../servers/duckdb';
import { scratchFolder } from './scratch-folder';

const root = scratchFolder();

test('the movie and word data keep their bytes, so that published figures stay comparable', () => {
  const folder = join(root, 'pinned');
  makeData({ folder, scale: 2000 / 7_000_000 }, ['movies']);
  const hash = createHash('sha256');
  for (const name of ['title.basics.tsv', 'title.ratings.tsv', 'corpus.txt']) {
    hash.update(readFileSync(join(folder, name)));
  }
  expect(hash.digest('hex')).toBe('38eca131fe8b532bffad4b29da59e4e4fc1f761f4162f72784ce6c599bcb85ee');
});

test('finished data is reused, and interrupted data is made again', () => {
  const folder = join(root, 'reused');
  const visits = join(folder, 'visits.csv');
  makeData({ folder, scale: 0.0001 }, ['many-keys']);
  const whole = readFileSync(visits, 'utf8');

  writeFileSync(visits, 'cut short');
  makeData({ folder, scale: 0.0001 }, ['many-keys']);
  expect(readFileSync(visits, 'utf8')).toBe('cut short');

  rmSync(join(folder, '.visits.csv.scale'));
  makeData({ folder, scale: 0.0001 }, ['many-keys']);
  expect(readFileSync(visits, 'utf8')).toBe(whole);
});

test('data of another scale is refused', () => {
  const folder = join(root, 'scaled');
  makeData({ folder, scale: 0.0001 }, ['logs']);
  expect(() => makeData({ folder, scale: 2 }, ['logs'])).toThrow('at scale 0.0001, not 2. Pass --scale 0.0001');
});

describeWithDuckdb('the data that DuckDB writes', () => {
  test('has the same bytes every time', () => {
    const [first, second] = ['first', 'second'].map((name) => {
      makeData({ folder: join(root, name), scale: 0.001 }, ['helper', 'nested-nulls']);
      return Buffer.concat(['lineitem.parquet', 'carts.parquet'].map((file) => readFileSync(join(root, name, file))));
    });
    expect(first.equals(second)).toBe(true);
  });
});
