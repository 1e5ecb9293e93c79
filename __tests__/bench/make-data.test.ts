import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeData } from '../../bench/data/make-data';
import { scratchFolder } from './scratch-folder';

const root = scratchFolder();

test('the movie and word data keep their bytes, so that published figures stay comparable', () => {
  const folder = join(root, 'pinned');
  makeData(folder, 2000, ['imdb']);
  const hash = createHash('sha256');
  for (const name of ['title.basics.tsv', 'title.ratings.tsv', 'corpus.txt', 'expected.json']) {
    hash.update(readFileSync(join(folder, name)));
  }
  expect(hash.digest('hex')).toBe('d44bae99eef9550fd5f9c6803e8e17429f2f696105f5c5c88ee3eff05e642cdc');
});

test('finished data is reused, and interrupted data is made again', () => {
  const folder = join(root, 'reused');
  const visits = join(folder, 'visits.csv');
  makeData(folder, 100, ['visits']);
  const whole = readFileSync(visits, 'utf8');

  writeFileSync(visits, 'cut short');
  makeData(folder, 100, ['visits']);
  expect(readFileSync(visits, 'utf8')).toBe('cut short');

  rmSync(join(folder, 'expected-visits.json'));
  makeData(folder, 100, ['visits']);
  expect(readFileSync(visits, 'utf8')).toBe(whole);
});

test.each(['imdb', 'logs'] as const)('%s data of another scale is refused', (name) => {
  const folder = join(root, name);
  makeData(folder, 100, [name]);
  expect(() => makeData(folder, 200, [name])).toThrow('for 100 titles, not 200. Pass --titles 100');
});
