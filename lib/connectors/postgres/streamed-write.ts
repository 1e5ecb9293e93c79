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
import { rowEncoder } from './encode';
import { Connection } from './connection';
import { tableLabel } from './names';
import type { TableOptions } from './options';
import type { Server } from './server';
import type { Session } from './session';
import { StreamTables } from './stream-tables';

export interface StreamTicket {
  readonly partPrefix: string;
  readonly jsonColumns: readonly string[];
}

interface Pending extends Versioned {
  readonly rows?: Staged;
}

export function streamWriter(
  { schema }: TableOptions,
  { partPrefix, jsonColumns }: StreamTicket,
  context: WriterContext,
): SinkWriter<unknown> {
  return outboxWriter(
    partPrefix,
    lineWriting('\n', () => rowEncoder(schema.fields, jsonColumns)),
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
  const outbox = await Outbox.open(job);
  const tables = new StreamTables(options, id);
  const connection = new Connection(server, {
    name: tables.sessionName,
    setUp: (session): Promise<void> => tables.setUp(session),
  });
  const interrupt = (): void => void connection.close();
  const jsonColumns = await connection.run(async () => tables.jsonColumns);
  let prepared: Session | undefined;
  job.signal.addEventListener('abort', interrupt);

  /** False if the table has the rows already. */
  async function add(session: Session, checkpoint: number, rows: Staged): Promise<boolean> {
    job.signal.throwIfAborted();
    await session.rows('BEGIN ISOLATION LEVEL READ COMMITTED');
    const isNew = await tables.advance(session, checkpoint);
    if (isNew) await tables.insert(session, outbox.read(rows));
    return isNew;
  }

  return {
    ticket: { partPrefix: outbox.partPrefix, jsonColumns },
    async prepare({ number }, parts): Promise<Pending> {
      const rows = await outbox.stageRecords(number, parts);
      if (!rows) return { version: OUTBOX_VERSION };
      await connection.run(async (session) => {
        if (!(await add(session, number, rows))) throw aheadOfCheckpoint(options, number);
        prepared = session;
      });
      return { version: OUTBOX_VERSION, rows };
    },
    async commit({ number }, pending): Promise<string[]> {
      checkVersion(pending);
      const { rows } = pending;
      if (!rows) return [];
      await outbox.deliver(number, [rows], () =>
        connection.run(async (session) => {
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
