// To add a job, write jobs/NAME.ts, peers/duckdb/NAME.sql and a function in peers/polars-jobs.js, and list it here.
import { scaled } from './data/scale';

export type Format = 'csv' | 'jsonl' | 'parquet' | 'txt';

export interface Job {
  /** The data file that each of the pipeline's input flags takes. */
  inputs: Record<string, string>;
  output: Format;
  /** Set if the output is a table of `name=value` folders. */
  isPartitioned?: true;
  /** A stream, with checkpoints, of as many events as its option `events` says. It runs only if it is asked for. */
  isStream?: true;
  /** The Millrace version, from the root of the repository, unless it is bench/jobs/NAME.ts. */
  pipeline?: string;
  /** Further options of the pipeline. The SQL version has them as `$name`. */
  options?(scale: number): Record<string, number>;
  /** Columns whose values must come in the same sequence as DuckDB's. Without them, rows may come in any order. */
  sequence?: string[];
  /** Does so little that its time is start-up, so the report compares it with the empty job. */
  short?: true;
  /** Written after the engine was tuned. The report lists these jobs apart. */
  late?: true;
}

/** A thousand orders from the middle of lineitem.parquet. */
function middleOrders(scale: number): Record<string, number> {
  const from = scaled(4_000_000, scale);
  return { from, to: from + 1000 };
}

const CATALOGUE = {
  movies: {
    pipeline: 'samples/movies.ts',
    inputs: { 'input-basics': 'title.basics.tsv', 'input-ratings': 'title.ratings.tsv' },
    output: 'jsonl',
  },
  words: { pipeline: 'samples/wordcount.ts', inputs: { input: 'corpus.txt' }, output: 'txt' },
  q1: { inputs: { 'line-items': 'lineitem.csv' }, output: 'jsonl', sequence: ['returnFlag', 'lineStatus'] },
  q3: {
    inputs: { customers: 'customer.csv', orders: 'orders.csv', 'line-items': 'lineitem.csv' },
    output: 'jsonl',
    sequence: ['orderKey'],
  },
  'many-keys': { inputs: { input: 'visits.csv' }, output: 'csv' },
  'big-join': { inputs: { accounts: 'accounts.csv', payments: 'payments.csv' }, output: 'csv' },
  logs: { inputs: { input: 'logs.jsonl' }, output: 'jsonl' },
  quoted: { inputs: { input: 'reviews.csv' }, output: 'csv', sequence: ['id'] },
  'sort-csv': { inputs: { input: 'orders.csv' }, output: 'csv', sequence: ['clerk', 'totalPrice'] },
  'walk-groups': { inputs: { input: 'lineitem.csv' }, output: 'csv' },
  'no-schema': { inputs: { input: 'lineitem.csv' }, output: 'csv' },
  'gzip-zod': { inputs: { input: 'events.jsonl.gz' }, output: 'jsonl' },
  'q1-parquet': {
    inputs: { 'line-items': 'lineitem.parquet' },
    output: 'jsonl',
    sequence: ['returnFlag', 'lineStatus'],
  },
  'by-month': { inputs: { input: 'lineitem.parquet' }, output: 'csv' },
  helper: { inputs: { input: 'lineitem.parquet' }, output: 'csv' },
  'best-row': { inputs: { input: 'lineitem-small.parquet' }, output: 'jsonl' },
  'rewrite-parquet': { inputs: { input: 'lineitem-small.parquet' }, output: 'parquet' },
  'parquet-join': { inputs: { shoppers: 'shoppers.parquet', purchases: 'purchases.parquet' }, output: 'csv' },
  'nested-nulls': { inputs: { input: 'carts.parquet' }, output: 'jsonl' },
  'narrow-range': { inputs: { input: 'lineitem.parquet' }, output: 'jsonl', options: middleOrders, short: true },
  'costly-split': {
    inputs: { input: 'reviews.csv' },
    output: 'csv',
    options: (scale: number): Record<string, number> => ({ last: scaled(10_000, scale) }),
  },
  statements: {
    pipeline: 'samples/statements.ts',
    inputs: { orders: 'order-versions', prices: 'prices.parquet' },
    output: 'parquet',
    isPartitioned: true,
  },
  partition: { inputs: { input: 'deliveries.parquet' }, output: 'parquet', isPartitioned: true },
  'windowed-count': {
    inputs: {},
    output: 'jsonl',
    isStream: true,
    options: (scale: number): Record<string, number> => ({ events: scaled(100_000_000, scale) }),
  },
  empty: { inputs: {}, output: 'jsonl', short: true },
  'distinct-count': { inputs: { input: 'visits.csv' }, output: 'csv', late: true },
  'top-per-group': { inputs: { input: 'title.basics.tsv' }, output: 'jsonl', late: true },
  'anti-join': { inputs: { accounts: 'accounts.csv', payments: 'payments.csv' }, output: 'csv', late: true },
  lookup: { inputs: { customers: 'customer.csv', orders: 'orders.csv' }, output: 'jsonl', late: true },
  'clean-text': { inputs: { input: 'reviews.csv' }, output: 'jsonl', late: true },
  'flatten-json': { inputs: { input: 'logs.jsonl' }, output: 'parquet', late: true },
  sessions: { inputs: { input: 'logs.jsonl' }, output: 'csv', late: true },
  pivot: { inputs: { input: 'lineitem.parquet' }, output: 'csv', late: true },
  histogram: { inputs: { input: 'lineitem.parquet' }, output: 'csv', sequence: ['low'], late: true },
  'running-total': { inputs: { input: 'purchases.parquet' }, output: 'parquet', late: true },
} satisfies Record<string, Job>;

export type JobName = keyof typeof CATALOGUE;

export const JOBS: Record<JobName, Job> = CATALOGUE;
export const JOB_NAMES = Object.keys(JOBS) as JobName[];
