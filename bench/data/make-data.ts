import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DATA_SETS, type DataSetName, MADE_FROM } from './data-sets';
import { Random } from './random';
import { Vocabulary } from './vocabulary';

const SEED = 1;

function answersPath(folder: string, name: DataSetName): string {
  return join(folder, name === 'imdb' ? 'expected.json' : `expected-${name}.json`);
}

/** The right answers for a data set, by job name. */
export function readAnswers(folder: string, name: DataSetName): Record<string, unknown> {
  return JSON.parse(readFileSync(answersPath(folder, name), 'utf8'));
}

/** The answers are written last, so a data set that was interrupted counts as absent. */
export function hasDataSet(folder: string, name: DataSetName): boolean {
  return existsSync(answersPath(folder, name));
}

function lastTitleNumber(folder: string): number {
  const file = openSync(join(folder, 'title.basics.tsv'), 'r');
  const tail = Buffer.alloc(1024);
  const length = readSync(file, tail, 0, tail.length, Math.max(0, fstatSync(file).size - tail.length));
  closeSync(file);
  return Number(/\ntt(\d+)\t.*\n$/.exec(tail.toString('utf8', 0, length))?.[1]);
}

function checkScale(folder: string, name: DataSetName, titles: number): void {
  const found = name === 'imdb' ? lastTitleNumber(folder) : readAnswers(folder, name).titles;
  if (found === titles) return;
  throw new Error(
    `${folder} holds ${name} data for ${found} titles, not ${titles}. Pass --titles ${found}, or another --data folder.`,
  );
}

/** Writes those of the named data sets that `folder` lacks, with their answers. */
export function makeData(folder: string, titles: number, names = Object.keys(DATA_SETS) as DataSetName[]): void {
  mkdirSync(folder, { recursive: true });
  for (const name of names) {
    if (hasDataSet(folder, name)) {
      checkScale(folder, name, titles);
      continue;
    }
    if (MADE_FROM[name]) makeData(folder, titles, [MADE_FROM[name]]);
    const random = new Random(SEED);
    const answers = DATA_SETS[name](folder, titles, random, new Vocabulary(random));
    // The titles are numbered, so that data set states its own scale.
    const record = name === 'imdb' ? answers : { titles, ...answers };
    writeFileSync(answersPath(folder, name), JSON.stringify(record, null, 2) + '\n');
  }
}
