import { SINK, type Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { defineSink } from '../custom/define-sink';
import { tableLabel } from './names';
import {
  checkPostgresOptions,
  isQuery,
  type PostgresQueryOptions,
  type PostgresTableOptions,
  type ReadOptions,
} from './options';
import { Server } from './server';
import { postgresSource } from './source';
import { StagedWrite } from './staged-write';
import { withStreams } from './streamed-write';
import { stagingWriter, type Part, type Ticket } from './writer';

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
  const sink = defineSink<unknown, Ticket, Part>({
    name,
    target: `postgres://${server.identity} ${name}`,
    secrets: server.secrets,
    begin: () => StagedWrite.begin(server, options),
    open: (ticket, { attemptId }) => stagingWriter(server, options.schema.fields, ticket, attemptId),
  });
  return { ...source, [SINK]: withStreams(sink[SINK], server, options) } as Source<unknown>;
}
