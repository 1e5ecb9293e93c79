import { lineWriting } from '../../formats/line-encoder';
import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { isQuery } from '../database';
import { connectorSink } from '../custom/define-sink';
import { identify } from '../custom/identity';
import { outboxWriter } from '../files/writing/outbox';
import { secretsOf } from '../google';
import { rowEncoder } from './encode';
import {
  checkBigQueryOptions,
  type BigQueryQueryOptions,
  type BigQueryTableOptions,
  type ReadOptions,
} from './options';
import { bigQuerySource } from './source';
import { beginBounded } from './staged-write';
import { stagingWriter, type Ticket } from './staging';
import { beginStream, type StreamTicket } from './streamed-write';

/**
 * A BigQuery table, to read in parallel or to write: all at once, or at each checkpoint of a stream.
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
  const identity = identify('bigquery', { name: table, secrets: secretsOf(options) }, []);
  const sink = connectorSink<unknown, Ticket | StreamTicket, unknown>(identity, {
    target: `bigquery://${isQualified ? table.replaceAll(':', '.') : `${projectId ?? ''}.${table}`}`,
    takesStreams: true,
    // BigQuery changes a table at most 1,500 times a day.
    checkpointEveryMs: 90_000,
    begin: (job) => (job.stream ? beginStream(options, job) : beginBounded(options)),
    open(ticket, context) {
      const print = rowEncoder(options.schema.fields, ticket.layout.schema!.fields!);
      return 'partPrefix' in ticket
        ? outboxWriter(
            ticket.partPrefix,
            lineWriting('\n', () => print),
            context,
          )
        : stagingWriter(options, ticket, context.attemptId, print);
    },
  });
  return { ...source, ...sink };
}
