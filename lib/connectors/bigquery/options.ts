import type { Rule } from '../../formats/options';
import type { Schema } from '../../schema/schema';
import { checkDatabaseOptions } from '../database';
import { credentialsIn } from '../custom/identity';
import { COUNT, oneOf, SCHEMA, TEXT } from '../option-rules';
import type { Exact } from '../../schema/values/exact';

export interface ClientOptions {
  /** The project that runs and pays for jobs, and holds a table that names none. That of the credentials, by default. */
  readonly projectId?: string;
  /** The content of a key file. Without this or `keyFilename`, Application Default Credentials are used. */
  readonly credentials?: object;
  readonly keyFilename?: string;
  readonly apiEndpoint?: string;
  /** How often to try a call or a job that fails in a way that may pass. 9 by default, which takes about a minute. */
  readonly attempts?: number;
}

export interface BigQueryTableOptions<Row> extends ClientOptions {
  /** `project.dataset.table`, or `dataset.table`. */
  readonly table: string;
  readonly schema: Schema<Row>;
  /** Writing: whether a missing table is made from the schema. `'CREATE_IF_NEEDED'` by default. */
  readonly createDisposition?: 'CREATE_IF_NEEDED' | 'CREATE_NEVER';
  /** Writing: what becomes of the rows that are there. With `'WRITE_EMPTY'`, the default, there must be none. A stream appends. */
  readonly writeDisposition?: 'WRITE_EMPTY' | 'WRITE_APPEND' | 'WRITE_TRUNCATE';
}

export type Scalar = string | number | bigint | boolean | Date | Exact;

export interface BigQueryQueryOptions<Row> extends ClientOptions {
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

const OBJECT: Rule = [
  (value): boolean => typeof value === 'object' && value !== null && !Array.isArray(value),
  'an object',
];
const SHARED = {
  schema: SCHEMA,
  projectId: TEXT,
  credentials: OBJECT,
  keyFilename: TEXT,
  apiEndpoint: TEXT,
  attempts: COUNT,
};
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

export function secretsOf({ credentials = {}, apiEndpoint = '' }: ClientOptions): string[] {
  const keys = Object.entries(credentials).flatMap(([name, value]: [string, unknown]) =>
    /private_key|secret|token$/.test(name) && typeof value === 'string' ? [value] : [],
  );
  return [...keys, ...credentialsIn(apiEndpoint)];
}
