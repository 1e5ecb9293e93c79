import type { Sink, SinkWriter } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { isQuery } from '../database';
import { connectorSink } from '../custom/define-sink';
import { identify } from '../custom/identity';
import { tableLabel } from './catalog';
import {
  checkPostgresOptions,
  type PostgresQueryOptions,
  type PostgresTableOptions,
  type ReadOptions,
} from './options';
import { Server } from './server';
import { postgresSource } from './source';
import { StagedWrite, stagingWriter, type Ticket } from './staged-write';
import { beginStream, type StreamTicket, streamWriter } from './streamed-write';

/**
 * A PostgreSQL table, to read from one snapshot or to write: all at once, or at each checkpoint of a stream.
 * @example movies.write(postgres(options.url, { table: 'movies', schema: Movie, mode: 'upsert', key: ['id'] }))
 */
export function postgres<Row>(url: string, options: PostgresTableOptions<Row>): Source<Row> & Sink<Row, keyof Row>;
/**
 * The rows of a query.
 * @example p.read(postgres(options.url, { query: 'SELECT * FROM movies WHERE year >= $1', params: [1970], schema: Movie }))
 */
export function postgres<Row>(url: string, options: PostgresQueryOptions<Row>): Source<Row>;
export function postgres(url: string, options: ReadOptions): Source<unknown> {
  checkPostgresOptions(url, options);
  const server = new Server(url, options.attempts);
  const source = postgresSource(server, options);
  if (isQuery(options)) return source;
  const name = tableLabel(options.table);
  const sink = connectorSink<unknown, Ticket | StreamTicket, unknown>(
    identify('postgres', { name, secrets: server.secrets }, []),
    {
      target: `postgres://${server.identity} ${name}`,
      takesStreams: true,
      begin: (job) => (job.stream ? beginStream(server, options, job) : StagedWrite.begin(server, options)),
      open: (ticket, context) =>
        'partPrefix' in ticket
          ? streamWriter(options, ticket, context)
          : stagingWriter(server, options.schema.fields, ticket, context.attemptId),
      ...(options.mode === 'upsert' && {
        openRetractions: (ticket, context): SinkWriter<unknown> =>
          streamWriter(options, ticket as StreamTicket, context, true),
      }),
    },
  );
  return { ...source, ...sink };
}
