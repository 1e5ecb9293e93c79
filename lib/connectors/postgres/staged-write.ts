import { Fault } from '../../base/fault';
import type { Committer, SinkCheckpoint, SinkWriter } from '../../plan/sink';
import type { Fields } from '../../schema/field';
import { LineBatches } from '../database';
import { quote, quotePath } from './catalog';
import { rowEncoder } from './encode';
import type { TableOptions } from './options';
import type { Server } from './server';
import { Connection, type Session } from './session';
import { claimStaging, dropAbandoned, endOtherSessions, newStagingName } from './staging';
import {
  createInTurn,
  createStatement,
  deleteAll,
  insertStatement,
  inspectTarget,
  jsonColumnsOf,
  type Target,
} from './target';

/**
 * The driver's side of a write. `prepare` moves the staged rows into the table and drops the staging table, in one
 * transaction that it leaves open, so that every constraint has been checked before any sink commits.
 */
export class StagedWrite implements Committer<Ticket, Part, readonly Part[]> {
  ticket!: Ticket;
  readonly #options: TableOptions;
  readonly #name = newStagingName();
  readonly #connection: Connection;
  #target!: Target;
  #staging: string | undefined;
  #prepared: { readonly session: Session; readonly transactionId: string } | undefined;

  private constructor(server: Server, options: TableOptions) {
    this.#options = options;
    this.#connection = new Connection(server, {
      name: this.#name,
      setUp: (session): Promise<void> => claimStaging(session, this.#name),
    });
  }

  static async begin(server: Server, options: TableOptions): Promise<StagedWrite> {
    const write = new StagedWrite(server, options);
    try {
      await write.#connection.run((session) => write.#stage(session));
      return write;
    } catch (error) {
      await write.close().catch(() => {});
      throw error;
    }
  }

  async prepare(_: SinkCheckpoint, parts: readonly Part[]): Promise<readonly Part[]> {
    await this.#connection.run((session) => this.#moveRows(session, parts));
    return parts;
  }

  async commit(_: SinkCheckpoint, parts: readonly Part[]): Promise<string[]> {
    let inDoubt = false;
    try {
      await this.#connection.run(async (session) => {
        // The connection was lost, before the COMMIT or after it.
        if (session !== this.#prepared!.session) {
          const [[status]] = await session.rows('SELECT txid_status($1)', [this.#prepared!.transactionId]);
          if (status === 'committed') return;
          inDoubt = false;
          await this.#moveRows(session, parts);
        }
        inDoubt = true;
        await session.rows('COMMIT');
      });
    } catch (error) {
      if (!inDoubt) throw error;
      const check = `SELECT txid_status(${this.#prepared!.transactionId})`;
      throw new Fault(`It is not known whether the rows were committed. ${(error as Error).message}`, {
        hint: `The table has all of them or none. Before you run the job again, ask the server: ${check}`,
      });
    }
    this.#staging = undefined;
    return [];
  }

  async close(): Promise<void> {
    await this.#connection.close();
    if (this.#staging === undefined) return;
    await this.#connection.run((session) => session.rows(`DROP TABLE IF EXISTS ${this.#staging}`));
    await this.#connection.close();
  }

  async #stage(session: Session): Promise<void> {
    const target = (this.#target = await inspectTarget(session, this.#options));
    await dropAbandoned(session);
    const staging = quotePath(this.#options.stagingSchema ?? target.schema, this.#name);
    const columns = target.columns.map(({ name, type }) => `${quote(name)} ${type}`);
    this.#staging = staging;
    await session.rows(`CREATE UNLOGGED TABLE IF NOT EXISTS ${staging} (${this.#name} text, ${columns.join(', ')})`);
    // Planning finds missing privileges, generated columns and a key with no index, before the job has done any work.
    if (target.exists) await session.rows(`EXPLAIN ${insertStatement(target, staging, this.#options)}`);
    this.ticket = { staging, sessionName: this.#name, jsonColumns: jsonColumnsOf(target) };
  }

  async #moveRows(session: Session, parts: readonly Part[]): Promise<void> {
    const target = this.#target;
    const staged = `${this.#staging} WHERE ${this.#name} = ANY ($1::text[])`;
    const batchIds = [parts.flatMap((part) => part.batches)];
    await endOtherSessions(session, this.#name);
    await session.rows('BEGIN ISOLATION LEVEL READ COMMITTED');
    const [[found]] = await session.rows(`SELECT count(*) FROM ${staged}`, batchIds);
    const written = parts.reduce((sum, part) => sum + part.rows, 0);
    if (Number(found) !== written) {
      throw new Fault(`The staging table holds ${found} of the ${written} rows that were written.`, {
        hint: 'PostgreSQL empties such a table after a crash. Run the job again.',
      });
    }
    if (!target.exists) await createInTurn(session, target.sql, createStatement(target, this.#options));
    if (this.#options.mode === 'replace') await deleteAll(session, target, this.#options);
    await session.rows(insertStatement(target, staged, this.#options), batchIds);
    await session.rows('SET CONSTRAINTS ALL IMMEDIATE');
    await session.rows(`DROP TABLE ${this.#staging}`);
    const [[transactionId]] = await session.rows('SELECT txid_current()');
    this.#prepared = { session, transactionId: transactionId! };
  }
}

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
