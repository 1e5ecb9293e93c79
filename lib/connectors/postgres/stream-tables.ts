import type { Chunks } from '../../base/chunks';
import { findRelation } from './catalog';
import { quote, quotePath } from './names';
import type { TableOptions } from './options';
import type { Session } from './session';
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

/** Has a row for each stream that writes in its schema. A change of its columns takes a new name. */
const CHECKPOINTS = 'millrace_streams';
const ROWS = 'pg_temp.millrace_rows';
const ORDER = 'millrace_order';

/** The SQL of a streamed write: the target, the record of checkpoints, and the session's own table of new rows. */
export class StreamTables {
  readonly sessionName: string;
  readonly #options: TableOptions;
  readonly #streamId: string;
  #target!: Target;
  #checkpoints!: string;

  constructor(options: TableOptions, streamId: string) {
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
    await session.rows(`CREATE TABLE ${ROWS} (${ORDER} bigserial, ${columns.join(', ')}) ON COMMIT DELETE ROWS`);
    // Planning finds missing privileges, generated columns and a key with no index, before the job has done any work.
    await session.rows(`EXPLAIN ${this.#insertion()}`);
    await session.rows(`EXPLAIN ${this.#advancement()}`, [this.#streamId, 0]);
    await session.rows('COMMIT');
  }

  /** Records a checkpoint, unless it or a later one is there. It waits for a transaction that is in doubt. */
  async advance(session: Session, checkpoint: number): Promise<boolean> {
    return (await session.rows(this.#advancement(), [this.#streamId, checkpoint])).length > 0;
  }

  /** `rows` are in COPY's text format. */
  async insert(session: Session, rows: Chunks): Promise<void> {
    const names = this.#target.columns.map(({ name }) => quote(name));
    await session.copy(`COPY ${ROWS} (${names.join(', ')}) FROM STDIN`, rows);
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

  /** Of the rows with one key, an upsert takes the last, as if each had been a checkpoint of its own. */
  #insertion(): string {
    const key = keyColumns(this.#options).join(', ');
    const latest = `(SELECT DISTINCT ON (${key}) * FROM ${ROWS} ORDER BY ${key}, ${ORDER} DESC) AS latest`;
    return insertStatement(this.#target, this.#options.mode === 'upsert' ? latest : ROWS, this.#options);
  }
}
