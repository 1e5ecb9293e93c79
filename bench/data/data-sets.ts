import { join } from 'node:path';
import { writeCorpus } from './corpus';
import { writeLogs } from './logs';
import { writeMovies } from './movies';
import { writePayments } from './payments';
import type { Random } from './random';
import { writeReviews } from './reviews';
import { writeTpch } from './tpch';
import { writeTpchParquet } from './tpch-parquet';
import { writeVisits } from './visits';
import type { Vocabulary } from './vocabulary';

/** Writes files, and returns the answers of the jobs that read them, tallied without parsing anything. */
type Write = (folder: string, titles: number, random: Random, vocabulary: Vocabulary) => Record<string, unknown>;

export type DataSetName = 'imdb' | 'tpch' | 'tpch-parquet' | 'visits' | 'payments' | 'logs' | 'reviews' | 'ten-lines';

/** Data sets that are converted from another. */
export const MADE_FROM: Partial<Record<DataSetName, DataSetName>> = { 'tpch-parquet': 'tpch' };

export const DATA_SETS: Record<DataSetName, Write> = {
  imdb: (folder, titles, random, vocabulary) => ({
    movies: writeMovies(folder, titles, random, vocabulary),
    words: writeCorpus(join(folder, 'corpus.txt'), titles, random, vocabulary),
  }),
  tpch: writeTpch,
  'tpch-parquet': writeTpchParquet,
  visits: (...args) => ({ 'many-keys': writeVisits(...args) }),
  payments: (...args) => ({ 'big-join': writePayments(...args) }),
  logs: (...args) => ({ logs: writeLogs(...args) }),
  reviews: (...args) => ({ quoted: writeReviews(...args) }),
  'ten-lines': (folder, _titles, random, vocabulary) => ({
    startup: writeCorpus(join(folder, 'ten-lines.txt'), 10, random, vocabulary),
  }),
};
