import { PipelineError } from '../../base/errors';
import type { Rule } from '../../formats/options';
import type { Schema } from '../../schema/schema';
import { checkDatabaseOptions, isQuery } from '../database';
import { COUNT, oneOf, SCHEMA, TEXT } from '../option-rules';

interface SharedOptions<Row> {
  readonly schema: Schema<Row>;
  /** Reading: a column whose ranges are read in parallel. A table needs none, but a query or a view does. */
  readonly splitBy?: string;
  /** How often to try when a connection fails. 6 by default, which takes about 8 seconds. */
  readonly attempts?: number;
}

export interface PostgresTableOptions<Row> extends SharedOptions<Row> {
  /** `'movies'`, `'public.movies'`, or `['public', 'a.name.with.dots']`. Case counts, and nothing is quoted. */
  readonly table: string | readonly [schema: string, table: string];
  /** Writing: what becomes of the rows that are there. `'append'` by default. */
  readonly mode?: 'append' | 'replace' | 'upsert';
  /** Writing: the fields that identify a row. `'upsert'` needs them, and a new table has them as its primary key. */
  readonly key?: readonly (keyof NoInfer<Row> & string)[];
  /** Writing: the PostgreSQL schema for the staging table. That of the table, by default. */
  readonly stagingSchema?: string;
}

export interface PostgresQueryOptions<Row> extends SharedOptions<Row> {
  /** One `SELECT`. */
  readonly query: string;
  /** The values of `$1`, `$2` and so on. */
  readonly params?: readonly unknown[];
}

export type TableOptions = PostgresTableOptions<Record<string, unknown>>;
export type ReadOptions = TableOptions | PostgresQueryOptions<unknown>;

const isTexts = (value: unknown): value is string[] => Array.isArray(value) && value.every(TEXT[0]);
const SHARED = { schema: SCHEMA, splitBy: TEXT, attempts: COUNT };
const QUERY_RULES: Record<string, Rule> = { query: TEXT, params: [Array.isArray, 'an array'], ...SHARED };
const TABLE_RULES: Record<string, Rule> = {
  table: [(value): boolean => TEXT[0](value) || (isTexts(value) && value.length === 2), 'a name, or [schema, name]'],
  mode: oneOf('append', 'replace', 'upsert'),
  key: [(value): boolean => isTexts(value) && value.length > 0, 'an array of field names'],
  stagingSchema: TEXT,
  ...SHARED,
};

export function checkPostgresOptions(url: string, options: ReadOptions): void {
  if (typeof url !== 'string') throw new PipelineError('postgres() takes a URL first: postgres://user@host/database.');
  checkDatabaseOptions('postgres', options, { query: QUERY_RULES, table: TABLE_RULES });
  if (isQuery(options)) return;
  const { mode, key, schema } = options;
  if (mode === 'upsert' && !key) throw new PipelineError("An upsert needs a key, as in key: ['id'].");
  for (const name of key ?? []) {
    if (!Object.hasOwn(schema.fields, name)) throw new PipelineError(`The key ${name} is not in the schema.`);
    // NULL equals nothing, so every run would add such a row again.
    if (schema.fields[name].isNullable) throw new PipelineError(`The key ${name} must not be nullable.`);
  }
}
