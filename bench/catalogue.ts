import {
  digestCsv,
  digestJsonl,
  type Summarise,
  summariseMovies,
  summariseReport,
  summariseWords,
} from './answers/summaries';
import type { DataSetName } from './data/data-sets';

export type JobName =
  'movies' | 'words' | 'q1' | 'q1-parquet' | 'q3' | 'many-keys' | 'big-join' | 'logs' | 'quoted' | 'startup';

export interface Job {
  /** The Millrace version, from the root of the repository. The peers' versions are named after the job. */
  pipeline: string;
  dataSet: DataSetName;
  /** The file that each of the pipeline's input flags takes. */
  inputs: Record<string, string>;
  summarise: Summarise;
}

export const JOBS: Record<JobName, Job> = {
  movies: {
    pipeline: 'samples/movies.ts',
    dataSet: 'imdb',
    inputs: { '--input-basics': 'title.basics.tsv', '--input-ratings': 'title.ratings.tsv' },
    summarise: summariseMovies,
  },
  words: {
    pipeline: 'samples/wordcount.ts',
    dataSet: 'imdb',
    inputs: { '--input': 'corpus.txt' },
    summarise: summariseWords,
  },
  q1: {
    pipeline: 'bench/jobs/q1.ts',
    dataSet: 'tpch',
    inputs: { '--line-items': 'lineitem.csv' },
    summarise: summariseReport,
  },
  'q1-parquet': {
    pipeline: 'bench/jobs/q1-parquet.ts',
    dataSet: 'tpch-parquet',
    inputs: { '--line-items': 'lineitem.parquet' },
    summarise: summariseReport,
  },
  q3: {
    pipeline: 'bench/jobs/q3.ts',
    dataSet: 'tpch',
    inputs: { '--customers': 'customer.csv', '--orders': 'orders.csv', '--line-items': 'lineitem.csv' },
    summarise: summariseReport,
  },
  'many-keys': {
    pipeline: 'bench/jobs/many-keys.ts',
    dataSet: 'visits',
    inputs: { '--input': 'visits.csv' },
    summarise: digestCsv('visitor,visits,seconds'),
  },
  'big-join': {
    pipeline: 'bench/jobs/big-join.ts',
    dataSet: 'payments',
    inputs: { '--accounts': 'accounts.csv', '--payments': 'payments.csv' },
    summarise: digestCsv('paymentId,accountId,cents,owner,country'),
  },
  logs: {
    pipeline: 'bench/jobs/logs.ts',
    dataSet: 'logs',
    inputs: { '--input': 'logs.jsonl' },
    summarise: digestJsonl(['userId', 'failures', 'bytes', 'slowest']),
  },
  quoted: {
    pipeline: 'bench/jobs/quoted.ts',
    dataSet: 'reviews',
    inputs: { '--input': 'reviews.csv' },
    summarise: digestCsv('id,product,author,verdict,body', { ordered: true }),
  },
  startup: {
    pipeline: 'samples/wordcount.ts',
    dataSet: 'ten-lines',
    inputs: { '--input': 'ten-lines.txt' },
    summarise: summariseWords,
  },
};

export const JOB_NAMES = Object.keys(JOBS) as JobName[];
