import { pipeline } from 'node:stream/promises';
import { Client, type QueryArrayConfig, type QueryArrayResult } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { Fault } from '../../base/fault';
import { loadPeer } from '../../base/peer';
import { isNetworkCode, retrying, TransientFault } from '../../base/retry';
import { malformedUrl, type Server } from './server';

export type TextRow = (string | null)[];

const PEERS = { feature: 'millrace/postgres', packages: ['pg@8', 'pg-copy-streams@7'] };
const AS_TEXT = { getTypeParser: (): unknown => String } as QueryArrayConfig['types'];

/** Fixes how values are spelt, and lifts the limits on idling, as the driver's session lasts as long as the job. */
const SETTINGS = `
  SELECT set_config(name, value, false) FROM pg_settings JOIN (VALUES
    ('application_name', $1), ('client_encoding', 'UTF8'), ('TimeZone', 'UTC'), ('DateStyle', 'ISO'),
    ('bytea_output', 'hex'), ('extra_float_digits', '3'), ('cursor_tuple_fraction', '1'),
    ('idle_in_transaction_session_timeout', '0'), ('idle_session_timeout', '0'), ('transaction_timeout', '0'),
    ('lock_timeout', coalesce(nullif(current_setting('lock_timeout'), '0'), '60s'))
  ) AS wanted (name, value) USING (name)`;

interface ServerError {
  readonly message: string;
  readonly code?: string;
  readonly severity?: string;
  readonly detail?: string;
  readonly where?: string;
  readonly hint?: string;
}

/** SQLSTATEs: connection trouble, a shutdown or a start, too many clients, a deadlock or a serialisation failure. */
const TRANSIENT_STATES = /^(08...|57P0[1235]|53300|40001|40P01)$/;
/** pg gives these no code. */
const LOST_CONNECTION = /Connection terminated|not queryable|timeout expired/;

const HINTS: Readonly<Record<string, string>> = {
  '21000': 'Two rows of this job have the same key. Keep one of each first, for example with combineByKey.',
  '28P01': 'Check the user and the password in the URL.',
  '42P10': "An upsert needs a primary key or a unique index on exactly the key's columns.",
  '55P03':
    'Another session holds or awaits a lock on the table. To wait longer, add ?lock_timeout=MILLISECONDS to the URL.',
};

/** One connection. Values come back as text, and failures as faults. */
export class Session {
  readonly #client: Client;
  readonly #place: string;
  /** Why the connection ended, which says more than what later calls fail with. */
  #lost: unknown;

  private constructor(server: Server) {
    loadPeer(PEERS, () => [Client, copyFrom]);
    this.#place = server.place;
    const timeouts = { connectionTimeoutMillis: 30_000, keepAlive: true, keepAliveInitialDelayMillis: 30_000 };
    try {
      this.#client = new Client({ connectionString: server.url, ...timeouts });
    } catch (error) {
      throw (error as { code?: string }).code === 'ERR_INVALID_URL' ? malformedUrl() : error;
    }
    this.#client.on('error', (error) => (this.#lost ??= error));
  }

  /** `name` is what `pg_stat_activity` shows. */
  static async open(server: Server, name: string = 'millrace'): Promise<Session> {
    const session = new Session(server);
    try {
      await session.#call(() => session.#client.connect());
      await session.rows(SETTINGS, [name]);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  /** Runs exactly one statement. */
  async rows(text: string, values: readonly unknown[] = []): Promise<TextRow[]> {
    return (await this.#query(text, values)).rows;
  }

  /** The name and the type's oid of each column. Until the transaction ends, the tables that it names stay locked. */
  async describe(select: string, values: readonly unknown[]): Promise<Map<string, number>> {
    const { fields } = await this.#query(`${select} LIMIT 0`, values);
    return new Map(fields.map(({ name, dataTypeID }) => [name, dataTypeID]));
  }

  /** Feeds a `COPY … FROM STDIN`. */
  copy(statement: string, data: string | AsyncIterable<Uint8Array>): Promise<void> {
    return this.#call(
      () =>
        new Promise<void>((resolve, reject) => {
          const stream = copyFrom(statement);
          stream.on('error', reject).on('finish', resolve);
          this.#client.query(stream);
          if (typeof data === 'string') stream.end(data);
          else pipeline(data, stream).catch(reject);
        }),
    );
  }

  /** Also ends a statement that is under way, and rolls back an open transaction. */
  async close(): Promise<void> {
    await this.#client.end().catch(() => {});
  }

  #query(text: string, values: readonly unknown[]): Promise<QueryArrayResult<TextRow>> {
    const query = { text, values: [...values], rowMode: 'array', types: AS_TEXT, queryMode: 'extended' } as const;
    return this.#call(() => this.#client.query<TextRow>(query));
  }

  async #call<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      if (this.#lost) throw this.#lost;
      return await work();
    } catch (error) {
      throw error instanceof Fault ? error : toFault(error, this.#place);
    }
  }
}

/** Says what went wrong at `place`, and whether it may pass. */
function toFault(cause: unknown, place: string): Fault {
  const { message, code = '', severity, detail, where, hint } = cause as ServerError;
  if (severity === undefined) {
    const Kind = isNetworkCode(code) || LOST_CONNECTION.test(message) ? TransientFault : Fault;
    return new Kind(`The connection to PostgreSQL at ${place} failed: ${message || code}`, { cause });
  }
  const Kind = TRANSIENT_STATES.test(code) ? TransientFault : Fault;
  // Of a COPY's context only the column helps: its table and line are those of a batch.
  const column = /, column (.+?): /.exec(where ?? '')?.[1];
  const lines = [`PostgreSQL at ${place} says: ${message}${column ? ` (column ${column})` : ''}`, detail];
  return new Kind(lines.filter(Boolean).join('\n'), { hint: HINTS[code] ?? hint, cause });
}

export interface ConnectionOptions {
  readonly name?: string;
  /** Runs on each new session. */
  readonly setUp?: (session: Session) => Promise<void>;
  readonly signal?: AbortSignal;
}

/** A session that is opened on first use, and replaced after any failure. */
export class Connection {
  readonly #server: Server;
  readonly #options: ConnectionOptions;
  readonly #interrupt = (): void => void this.close();
  #session: Session | undefined;

  constructor(server: Server, options: ConnectionOptions = {}) {
    this.#server = server;
    this.#options = options;
  }

  get isOpen(): boolean {
    return this.#session !== undefined;
  }

  /** Repeats `work` on a new session while its failures may pass, so it must be safe to repeat. */
  run<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const { name, setUp, signal } = this.#options;
    return retrying({ attempts: this.#server.attempts, signal }, async () => {
      signal?.addEventListener('abort', this.#interrupt);
      try {
        if (this.#session) return await work(this.#session);
        const session = (this.#session = await Session.open(this.#server, name));
        signal?.throwIfAborted();
        await setUp?.(session);
        return await work(session);
      } catch (error) {
        await this.close();
        throw error;
      } finally {
        signal?.removeEventListener('abort', this.#interrupt);
      }
    });
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}
