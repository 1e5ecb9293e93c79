import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { isQuery } from '../database';
import { defineSink } from '../custom/define-sink';
import {
  checkBigQueryOptions,
  secretsOf,
  type BigQueryQueryOptions,
  type BigQueryTableOptions,
  type ReadOptions,
} from './options';
import { bigQuerySource } from './source';
import { StagedWrite } from './staged-write';
import { type Part, stagingWriter, type Ticket } from './staging';

/**
 * A BigQuery table, to read in parallel or to write all at once.
 * @example counts.write(bigquery({ table: 'weather.counts', schema: Count, writeDisposition: 'WRITE_TRUNCATE' }))
 */
export function bigquery<Row>(options: BigQueryTableOptions<Row>): Source<Row> & Sink<Row, keyof Row>;
/**
 * The rows of a query.
 * @example p.read(bigquery({ query: 'SELECT * FROM weather.days WHERE year = @year', params: { year }, schema: Day }))
 */
export function bigquery<Row>(options: BigQueryQueryOptions<Row>): Source<Row>;
export function bigquery(options: ReadOptions): Source<unknown> {
  checkBigQueryOptions(options);
  const source = bigQuerySource(options);
  if (isQuery(options)) return source;
  const { table, projectId } = options;
  const isQualified = table.split(/[.:]/).length > 2;
  const sink = defineSink<unknown, Ticket, Part>({
    name: table,
    target: `bigquery://${isQualified ? table.replaceAll(':', '.') : `${projectId ?? ''}.${table}`}`,
    secrets: secretsOf(options),
    begin: () => StagedWrite.begin(options),
    open: (ticket, { attemptId }) => stagingWriter(options, ticket, attemptId),
  });
  return { ...source, ...sink };
}
