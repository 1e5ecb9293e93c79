import type { SinkWriter } from '../../plan/sink';
import type { Fields } from '../../schema/field';
import { LineBatches } from '../custom/line-batches';
import { rowEncoder } from './encode';
import { Connection } from './connection';
import type { Server } from './server';

export interface Ticket {
  /** The staging table, as SQL. */
  readonly staging: string;
  readonly sessionName: string;
  readonly jsonColumns: readonly string[];
}

export interface Part {
  readonly batches: string[];
  rows: number;
}

const BATCH_CHARS = 2 ** 20;

/**
 * Copies batches into the staging table, each row labelled with its batch. A batch that is sent again gets a new id,
 * since the first may have arrived after all; only the ids in the part count.
 */
export function stagingWriter(
  server: Server,
  fields: Fields,
  ticket: Ticket,
  attemptId: string,
): SinkWriter<unknown, Part> {
  const encode = rowEncoder(fields, ticket.jsonColumns);
  const stop = new AbortController();
  const connection = new Connection(server, { name: ticket.sessionName, signal: stop.signal });
  const part: Part = { batches: [], rows: 0 };
  let sent = 0;
  const batches = new LineBatches(BATCH_CHARS, (lines) =>
    connection.run(async (session) => {
      const id = `${attemptId}.${sent++}`;
      await session.copy(`COPY ${ticket.staging} FROM STDIN`, `${id}\t${lines.join(`\n${id}\t`)}\n`);
      part.batches.push(id);
      part.rows += lines.length;
    }),
  );
  return {
    write: (row) => batches.add(encode(row)),
    async finish(): Promise<Part> {
      await batches.finish();
      await connection.close();
      return part;
    },
    async abort(): Promise<void> {
      stop.abort();
      await batches.settle();
      await connection.close();
    },
  };
}
