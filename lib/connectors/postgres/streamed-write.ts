import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import type { SinkConnector, SinkWriter } from '../../plan/sink';
import type { CheckpointMark, SinkStream, StreamOptions } from '../../plan/streaming-sink';
import { Secrets } from '../custom/secrets';
import type { KeyedPart } from '../files/keyed-part';
import { lineWriting } from '../../formats/line-encoder';
import { checkVersion, Outbox, OUTBOX_VERSION, type Staged, type Versioned } from '../stream-sinks/outbox';
import { bytesOf, outboxWriter } from '../stream-sinks/outbox-writer';
import { rowEncoder } from './encode';
import { Link } from './link';
import { tableLabel } from './names';
import type { TableOptions } from './options';
import type { Server } from './server';
import type { Session } from './session';
import { StreamTables } from './stream-tables';

interface Ticket {
  readonly partPrefix: string;
  readonly jsonColumns: readonly string[];
}

interface Pending extends Versioned {
  readonly rows?: Staged;
}

/** Lets a table's sink take a stream. */
export function withStreams(
  plain: SinkConnector<unknown>,
  server: Server,
  options: TableOptions,
): SinkConnector<unknown> {
  let encode: ((row: unknown) => string) | undefined;
  return {
    ...plain,
    beginStream: (stream) => beginStream(server, options, stream),
    open(ticket, context): SinkWriter<unknown> {
      const { partPrefix, jsonColumns } = ticket as Partial<Ticket>;
      if (partPrefix === undefined) return plain.open(ticket, context);
      const format = lineWriting('\n', () => (encode ??= rowEncoder(options.schema.fields, jsonColumns!)));
      return outboxWriter(partPrefix, format, context);
    },
  };
}

/**
 * Rows wait in the checkpoint folder. The driver adds each checkpoint's rows in one transaction, which also records
 * the checkpoint's number. `prepare` leaves that transaction open, so that a row which breaks a constraint fails the
 * job before a checkpoint holds it.
 */
async function beginStream(server: Server, options: TableOptions, stream: StreamOptions): Promise<SinkStream> {
  if (options.mode === 'replace') {
    throw new PipelineError(
      `Cannot write a stream to ${tableLabel(options.table)} in the mode 'replace': a stream has no end to replace ` +
        "the rows at.\nUse the mode 'append', or 'upsert' with a key.",
    );
  }
  const secrets = new Secrets(server.secrets);
  const outbox = await Outbox.open(stream);
  const tables = new StreamTables(options, stream.streamId);
  const link = new Link(server, { name: tables.sessionName, setUp: (session): Promise<void> => tables.setUp(session) });
  const run = <R>(work: (session: Session) => Promise<R>): Promise<R> => secrets.guard(() => link.run(work));
  const interrupt = (): void => void link.close();
  const jsonColumns = await run(async () => tables.jsonColumns);
  let prepared: Session | undefined;
  stream.signal.addEventListener('abort', interrupt);

  /** False if the table has the rows already. */
  async function add(session: Session, checkpoint: number, rows: Staged): Promise<boolean> {
    stream.signal.throwIfAborted();
    await session.rows('BEGIN ISOLATION LEVEL READ COMMITTED');
    const isNew = await tables.advance(session, checkpoint);
    if (isNew) await tables.insert(session, outbox.read(rows));
    return isNew;
  }

  return {
    ticket: { partPrefix: outbox.partPrefix, jsonColumns } satisfies Ticket,
    async prepare({ number }: CheckpointMark, parts: readonly KeyedPart[]): Promise<Pending> {
      if (parts.length === 0) return { version: OUTBOX_VERSION };
      const rows = await outbox.stage(number, bytesOf(parts));
      await outbox.seal(parts);
      await run(async (session) => {
        if (!(await add(session, number, rows))) throw aheadOfCheckpoint(options, number);
        prepared = session;
      });
      return { version: OUTBOX_VERSION, rows };
    },
    async commit({ number }: CheckpointMark, pending: Pending): Promise<string[]> {
      checkVersion(pending);
      const { rows } = pending;
      if (!rows) return [];
      await outbox.deliver(number, [rows], () =>
        run(async (session) => {
          // After a restart, or a connection that was lost before the COMMIT or after it.
          if (session !== prepared) await add(session, number, rows);
          prepared = undefined;
          await session.rows('COMMIT');
        }),
      );
      return [];
    },
    discardStaged: () => outbox.discardAllBut([]),
    async close(): Promise<void> {
      stream.signal.removeEventListener('abort', interrupt);
      // No run will ask for its number again.
      const forgets = !stream.durable && !prepared && link.isOpen;
      if (forgets) await run((session) => tables.forget(session)).catch(() => undefined);
      await link.close();
    },
  };
}

function aheadOfCheckpoint({ table }: TableOptions, checkpoint: number): Fault {
  return new Fault(`${tableLabel(table)} already has the rows of checkpoint ${checkpoint}, or of a later one.`, {
    hint: 'The checkpoint folder is an old copy, or another job runs from a copy of it. Use the latest, in one job.',
  });
}
