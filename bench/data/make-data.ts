import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS, type JobName } from '../catalogue';
import { runSql } from '../duckdb';
import { writeCorpus } from './corpus';
import { writeLogs } from './logs';
import { writeMovies } from './movies';
import { writePayments } from './payments';
import { Random } from './random';
import { writeReviews } from './reviews';
import { writeTpch } from './tpch';
import { writeVisits } from './visits';
import { Vocabulary } from './vocabulary';

export interface Data {
  folder: string;
  scale: number;
}

/** Files that are written together. */
interface DataSet {
  files: string[];
  write(data: Data): void;
}

type Generate = (folder: string, scale: number, random: Random, vocabulary: Vocabulary) => void;

const SEED = 1;

/** The generators draw from one sequence of random numbers, in turn. */
function generated(...generators: Generate[]): DataSet['write'] {
  return ({ folder, scale }) => {
    const random = new Random(SEED);
    const vocabulary = new Vocabulary(random);
    for (const generate of generators) generate(folder, scale, random, vocabulary);
  };
}

/** DuckDB writes these with its defaults, so they are like the files that users have. */
function queried(name: string): DataSet['write'] {
  return ({ folder, scale }) => {
    const scripts = ['macros', name].map((script) => readFileSync(join(__dirname, 'sql', `${script}.sql`), 'utf8'));
    runSql([`set variable scale = ${scale}::double;`, ...scripts].join('\n'), folder);
  };
}

const DATA_SETS: DataSet[] = [
  { files: ['title.basics.tsv', 'title.ratings.tsv', 'corpus.txt'], write: generated(writeMovies, writeCorpus) },
  { files: ['lineitem.csv', 'orders.csv', 'customer.csv'], write: generated(writeTpch) },
  { files: ['visits.csv'], write: generated(writeVisits) },
  { files: ['payments.csv', 'accounts.csv'], write: generated(writePayments) },
  { files: ['logs.jsonl'], write: generated(writeLogs) },
  { files: ['reviews.csv'], write: generated(writeReviews) },
  { files: ['lineitem.parquet'], write: queried('line-items') },
  { files: ['lineitem-small.parquet'], write: queried('line-items-small') },
  { files: ['purchases.parquet', 'shoppers.parquet'], write: queried('purchases') },
  { files: ['carts.parquet'], write: queried('carts') },
  { files: ['deliveries.parquet'], write: queried('deliveries') },
  { files: ['order-versions', 'prices.parquet'], write: queried('lakehouse') },
  { files: ['events.jsonl.gz'], write: queried('events') },
];

function makeFile(data: Data, file: string, log?: (message: string) => void): void {
  const dataSet = DATA_SETS.find(({ files }) => files.includes(file));
  if (!dataSet) throw new Error(`No data set in ${__filename} has the file ${file}.`);
  // The scale is recorded last, so a data set that was interrupted counts as absent.
  const record = join(data.folder, `.${dataSet.files[0]}.scale`);
  if (!existsSync(record)) {
    log?.(`Making ${dataSet.files.join(', ')} in ${data.folder}`);
    dataSet.write(data);
    writeFileSync(record, String(data.scale));
  }
  const found = Number(readFileSync(record, 'utf8'));
  if (found !== data.scale) {
    throw new Error(
      `${data.folder} holds ${file} at scale ${found}, not ${data.scale}. Pass --scale ${found}, or another --data folder.`,
    );
  }
}

/** Writes those of the jobs' input files that the folder lacks. */
export function makeData(data: Data, jobs: JobName[], log?: (message: string) => void): void {
  mkdirSync(data.folder, { recursive: true });
  for (const job of jobs) for (const file of Object.values(JOBS[job].inputs)) makeFile(data, file, log);
}
