import type { Chunks } from '../../base/chunks';
import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { lineWriting } from '../../formats/line-encoder';
import type { BeginOptions, Committer, SinkWriter, WriterContext } from '../../plan/sink';
import type { Part } from '../files/writing/part-writer';
import {
  checkVersion,
  Outbox,
  OUTBOX_VERSION,
  outboxWriter,
  type Staged,
  type Versioned,
} from '../files/writing/outbox';
import { findRelation, quote, quotePath, tableLabel } from './catalog';
import { rowEncoder } from './encode';
import type { TableOptions } from './options';
import type { Server } from './server';
import { Connection, type Session } from './session';
import { endOtherSessions } from './staging';
import {
  createInTurn,
  createStatement,
  insertStatement,
  inspectTarget,
  jsonColumnsOf,
  keyColumns,
  type Target,
} from './target';

export interface StreamTicket {
  readonly partPrefix: string;
  readonly jsonColumns: readonly string[];
  readonly retractions?: boolean;
}

interface Pending extends Versioned {
  readonly rows?: Staged;
  /** Each row has one more cell, which says whether it is taken back. */
  readonly retractions?: boolean;
}

export function streamWriter(
  { schema }: TableOptions,
  { partPrefix, jsonColumns, retractions }: StreamTicket,
  context: WriterContext,
  retracts = false,
): SinkWriter<unknown> {
  const encode = rowEncoder(schema.fields, jsonColumns);
  const lastCell = retractions ? `\t${retracts}` : '';
  return outboxWriter(
    partPrefix,
    lineWriting('\n', () => (row) => encode(row) + lastCell),
    context,
  );
}

/**
 * Rows wait in the checkpoint folder. The driver adds each checkpoint's rows in one transaction, which also records
 * the checkpoint's number. `prepare` leaves that transaction open, so that a row which breaks a constraint fails the
 * job before a checkpoint holds it.
 */
export async function beginStream(
  server: Server,
  options: TableOptions,
  job: BeginOptions,
): Promise<Committer<StreamTicket, Part, Pending>> {
  if (options.mode === 'replace') {
    throw new PipelineError(
      `Cannot write a stream to ${tableLabel(options.table)} in the mode 'replace': a stream has no end to replace ` +
        "the rows at.\nUse the mode 'append', or 'upsert' with a key.",
    );
  }
  const { id, durable } = job.stream!;
  const { retractions } = job;
  const outbox = await Outbox.open(job);
  const tables = new StreamTables(options, id, retractions);
  const connection = new Connection(server, {
    name: tables.sessionName,
    setUp: (session): Promise<void> => tables.setUp(session),
  });
  const interrupt = (): void => void connection.close();
  const jsonColumns = await connection.run(async () => tables.jsonColumns);
  let prepared: Session | undefined;
  job.signal.addEventListener('abort', interrupt);

  /** False if the table has the rows already. */
  async function add(session: Session, checkpoint: number, { rows, retractions }: Pending): Promise<boolean> {
    job.signal.throwIfAborted();
    await session.rows('BEGIN ISOLATION LEVEL READ COMMITTED');
    const isNew = await tables.advance(session, checkpoint);
    if (isNew) await tables.insert(session, outbox.read(rows!), retractions);
    return isNew;
  }

  return {
    ticket: { partPrefix: outbox.partPrefix, jsonColumns, retractions },
    async prepare({ number }, parts): Promise<Pending> {
      const rows = await outbox.stageRecords(number, parts);
      if (!rows) return { version: OUTBOX_VERSION };
      const pending = { version: OUTBOX_VERSION, rows, ...(retractions && { retractions }) } as const;
      await connection.run(async (session) => {
        if (!(await add(session, number, pending))) throw aheadOfCheckpoint(options, number);
        prepared = session;
      });
      return pending;
    },
    async commit({ number }, pending): Promise<string[]> {
      checkVersion(pending);
      const { rows } = pending;
      if (!rows) return [];
      await outbox.deliver(number, [rows], () =>
        connection.run(async (session) => {
          // After a restart, or a connection that was lost before the COMMIT or after it.
          if (session !== prepared) await add(session, number, pending);
          prepared = undefined;
          await session.rows('COMMIT');
        }),
      );
      return [];
    },
    discardStaged: () => outbox.discardAllBut([]),
    async close(): Promise<void> {
      job.signal.removeEventListener('abort', interrupt);
      // No run will ask for its number again.
      const forgets = !durable && !prepared && connection.isOpen;
      if (forgets) await connection.run((session) => tables.forget(session)).catch(() => undefined);
      await connection.close();
    },
  };
}

function aheadOfCheckpoint({ table }: TableOptions, checkpoint: number): Fault {
  return new Fault(`${tableLabel(table)} already has the rows of checkpoint ${checkpoint}, or of a later one.`, {
    hint: 'The checkpoint folder is an old copy, or another job runs from a copy of it. Use the latest, in one job.',
  });
}

/** Has a row for each stream that writes in its schema. A change of its columns takes a new name. */
const CHECKPOINTS = 'millrace_streams';
const ROWS = 'pg_temp.millrace_rows';
const ORDER = 'millrace_order';
const RETRACTED = 'millrace_retracted';

/** The SQL of a streamed write: the target, the record of checkpoints, and the session's own table of new rows. */
class StreamTables {
  readonly sessionName: string;
  readonly #options: TableOptions;
  readonly #streamId: string;
  readonly #deletes: boolean;
  #target!: Target;
  #checkpoints!: string;

  constructor(options: TableOptions, streamId: string, deletes = false) {
    this.#deletes = deletes;
    this.#options = options;
    this.#streamId = streamId;
    this.sessionName = `millrace_stream_${streamId}`.slice(0, 63);
  }

  get jsonColumns(): string[] {
    return jsonColumnsOf(this.#target);
  }

  /** Runs on each new session. */
  async setUp(session: Session): Promise<void> {
    await endOtherSessions(session, this.sessionName);
    const target = (this.#target = await inspectTarget(session, this.#options));
    const path = [this.#options.stagingSchema ?? target.schema, CHECKPOINTS];
    const table = (this.#checkpoints = quotePath(...path));
    await session.rows('BEGIN');
    // Asked first, since even IF NOT EXISTS takes the privilege to create.
    if (!(await findRelation(session, path))) {
      const columns = 'stream text PRIMARY KEY, checkpoint bigint NOT NULL';
      await createInTurn(session, table, `CREATE TABLE IF NOT EXISTS ${table} (${columns})`);
    }
    if (!target.exists) await createInTurn(session, target.sql, createStatement(target, this.#options));
    const columns = target.columns.map(({ name, type }) => `${quote(name)} ${type}`);
    await session.rows(
      `CREATE TABLE ${ROWS} (${ORDER} bigserial, ${RETRACTED} boolean DEFAULT false, ${columns.join(', ')}) ON COMMIT DELETE ROWS`,
    );
    // Planning finds missing privileges, generated columns and a key with no index, before the job has done any work.
    await session.rows(`EXPLAIN ${this.#insertion()}`);
    if (this.#deletes) await session.rows(`EXPLAIN ${this.#deletion()}`);
    await session.rows(`EXPLAIN ${this.#advancement()}`, [this.#streamId, 0]);
    await session.rows('COMMIT');
  }

  /** Records a checkpoint, unless it or a later one is there. It waits for a transaction that is in doubt. */
  async advance(session: Session, checkpoint: number): Promise<boolean> {
    return (await session.rows(this.#advancement(), [this.#streamId, checkpoint])).length > 0;
  }

  /** `rows` are in COPY's text format. */
  async insert(session: Session, rows: Chunks, retractions = false): Promise<void> {
    const names = [...this.#target.columns.map(({ name }) => quote(name)), ...(retractions ? [RETRACTED] : [])];
    await session.copy(`COPY ${ROWS} (${names.join(', ')}) FROM STDIN`, rows);
    if (retractions) await session.rows(this.#deletion());
    await session.rows(this.#insertion());
    await session.rows('SET CONSTRAINTS ALL IMMEDIATE');
  }

  async forget(session: Session): Promise<void> {
    await session.rows(`DELETE FROM ${this.#checkpoints} WHERE stream = $1`, [this.#streamId]);
  }

  #advancement(): string {
    return `INSERT INTO ${this.#checkpoints} AS streams VALUES ($1, $2) ON CONFLICT (stream)
      DO UPDATE SET checkpoint = excluded.checkpoint WHERE streams.checkpoint < excluded.checkpoint RETURNING 1`;
  }

  #insertion(): string {
    const rows = this.#options.mode === 'upsert' ? `${this.#latest()} WHERE NOT ${RETRACTED}` : ROWS;
    return insertStatement(this.#target, rows, this.#options);
  }

  #deletion(): string {
    const matches = keyColumns(this.#options).map((name) => `target.${name} = latest.${name}`);
    return `DELETE FROM ${this.#target.sql} AS target USING ${this.#latest()}
      WHERE latest.${RETRACTED} AND ${matches.join(' AND ')}`;
  }

  /** Of the rows with one key, an upsert takes the last, as if each had been a checkpoint of its own. */
  #latest(): string {
    const key = keyColumns(this.#options).join(', ');
    return `(SELECT DISTINCT ON (${key}) * FROM ${ROWS} ORDER BY ${key}, ${ORDER} DESC) AS latest`;
  }
}
