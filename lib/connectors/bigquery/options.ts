import type { Schema } from '../../schema/schema';
import { checkDatabaseOptions } from '../database';
import { GOOGLE_RULES, type GoogleOptions } from '../google';
import { OBJECT, oneOf, SCHEMA, TEXT } from '../option-rules';
import type { Exact } from '../../schema/values/exact';

export interface BigQueryTableOptions<Row> extends GoogleOptions {
  /** `project.dataset.table`, or `dataset.table`. */
  readonly table: string;
  readonly schema: Schema<Row>;
  /** Writing: whether a missing table is made from the schema. `'CREATE_IF_NEEDED'` by default. */
  readonly createDisposition?: 'CREATE_IF_NEEDED' | 'CREATE_NEVER';
  /** Writing: what becomes of the rows that are there. With `'WRITE_EMPTY'`, the default, there must be none. A stream appends. */
  readonly writeDisposition?: 'WRITE_EMPTY' | 'WRITE_APPEND' | 'WRITE_TRUNCATE';
}

export type Scalar = string | number | bigint | boolean | Date | Exact;

export interface BigQueryQueryOptions<Row> extends GoogleOptions {
  /** One `SELECT`, in GoogleSQL. */
  readonly query: string;
  /** The value of each `@name`. */
  readonly params?: Readonly<Record<string, Scalar | readonly Scalar[]>>;
  readonly schema: Schema<Row>;
  /** Where the query runs. BigQuery tells it from the query's tables, by default. */
  readonly location?: string;
}

export type TableOptions = BigQueryTableOptions<unknown>;
export type ReadOptions = TableOptions | BigQueryQueryOptions<unknown>;

const SHARED = { schema: SCHEMA, ...GOOGLE_RULES };
const QUERY_RULES = { query: TEXT, params: OBJECT, location: TEXT, ...SHARED };
const TABLE_RULES = {
  table: TEXT,
  createDisposition: oneOf('CREATE_IF_NEEDED', 'CREATE_NEVER'),
  writeDisposition: oneOf('WRITE_EMPTY', 'WRITE_APPEND', 'WRITE_TRUNCATE'),
  ...SHARED,
};

export function checkBigQueryOptions(options: ReadOptions): void {
  checkDatabaseOptions('bigquery', options, { query: QUERY_RULES, table: TABLE_RULES });
}
