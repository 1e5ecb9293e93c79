import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { WordsAnswer } from '../data/corpus';
import { type MoviesAnswer, RATING_COLUMNS, TITLE_COLUMNS } from '../data/movies';
import { eachLine } from '../peers/node/lines';
import { eachRecord } from '../peers/node/quoted-csv';
import { assertSameAnswer } from './compare';
import { RowDigest } from './row-digest';

/** Reduces a job's output to the form that its expected answer has. */
export type Summarise = (output: string, expected: unknown) => Promise<unknown>;

const MOVIE_COLUMNS = [...new Set([...TITLE_COLUMNS, ...RATING_COLUMNS])].sort().join();

/** Spark writes a folder of parts; the others write one file. */
async function eachOutputLine(output: string, visit: (line: string) => void): Promise<void> {
  if (!statSync(output).isDirectory()) return eachLine(output, visit);
  for (const name of readdirSync(output)) if (name.startsWith('part-')) await eachLine(join(output, name), visit);
}

export async function summariseMovies(output: string): Promise<MoviesAnswer> {
  const answer = { rows: 0, numVotes: 0, titleLength: 0 };
  await eachOutputLine(output, (line) => {
    const movie = JSON.parse(line);
    assertSameAnswer(Object.keys(movie).sort().join(), MOVIE_COLUMNS, `the columns of row ${answer.rows + 1}`);
    answer.rows += 1;
    answer.numVotes += movie.numVotes;
    answer.titleLength += movie.primaryTitle.length;
  });
  return answer;
}

export async function summariseWords(output: string, expected: unknown): Promise<WordsAnswer> {
  const answer = { distinct: 0, total: 0, top: { word: (expected as WordsAnswer).top.word, count: 0 } };
  await eachOutputLine(output, (line) => {
    const [word, count] = line.split(': ');
    answer.distinct += 1;
    answer.total += Number(count);
    if (word === answer.top.word) answer.top.count = Number(count);
  });
  return answer;
}

/** Every row of a short report, in order. JSON has no dates, so midnight UTC counts as its day. */
export async function summariseReport(output: string): Promise<unknown[]> {
  const rows: unknown[] = [];
  await eachOutputLine(output, (line) => rows.push(JSON.parse(line.replace('T00:00:00.000Z', ''))));
  return rows;
}

export function digestJsonl(columns: string[]): Summarise {
  return async (output) => {
    const digest = new RowDigest();
    await eachOutputLine(output, (line) => {
      const row = JSON.parse(line);
      digest.add(columns.map((column) => row[column]));
    });
    return digest.result();
  };
}

export function digestCsv(header: string, options?: { ordered: boolean }): Summarise {
  return async (output) => {
    const digest = new RowDigest(options);
    const found = await eachRecord(output, (cells) => digest.add(cells));
    assertSameAnswer(found.join(), header, 'the header');
    return digest.result();
  };
}
