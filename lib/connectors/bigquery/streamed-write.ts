import { linesOf } from '../../base/chunks';
import { PipelineError } from '../../base/errors';
import type { BeginOptions, Committer } from '../../plan/sink';
import { checkVersion, Outbox, OUTBOX_VERSION, type Staged, type Versioned } from '../files/writing/outbox';
import type { Part } from '../files/writing/part-writer';
import { allow, Api } from './api';
import { earlierTries, newRunName } from './jobs';
import type { TableOptions } from './options';
import { datasetPath, type TableLayout } from './resources';
import { inspectDestination, StagedWrite } from './staged-write';
import { dropStaging, stagingWriter } from './staging';

export interface StreamTicket {
  readonly partPrefix: string;
  readonly layout: TableLayout;
}

interface Pending extends Versioned {
  /** With the name of the job that adds them, which is how a resumed run learns whether they were added. */
  readonly batch?: { readonly rows: Staged; readonly name: string };
}

/**
 * Rows wait in the checkpoint folder. `prepare` loads them into a staging table, so that a row which BigQuery refuses
 * fails the job before a checkpoint holds it, and `commit` copies that table.
 */
export async function beginStream(
  given: TableOptions,
  job: BeginOptions,
): Promise<Committer<StreamTicket, Part, Pending>> {
  const { writeDisposition = 'WRITE_APPEND' } = given;
  if (writeDisposition !== 'WRITE_APPEND') {
    throw new PipelineError(
      `Cannot write a stream to ${given.table} with ${writeDisposition}: each checkpoint adds to the rows before.\n` +
        "Use the writeDisposition 'WRITE_APPEND'.",
    );
  }
  const options = { ...given, writeDisposition };
  const api = new Api(options, job.signal);
  const outbox = await Outbox.open(job);
  const destination = await inspectDestination(api, options);
  const { reference, location, layout, existing } = destination;
  const resource = { ...layout, tableReference: reference };
  if (!existing) await api.call('POST', `${datasetPath(reference)}/tables`, { resource }).catch(allow(409));
  const allRuns = { run: `millrace_${job.stream!.id}`, destination: reference };
  let prepared: StagedWrite | undefined;

  async function stage(rows: Staged): Promise<StagedWrite> {
    // A copy needs the table's columns as they are now, and some may have been added.
    const write = new StagedWrite(api, options, await inspectDestination(api, options), newRunName(allRuns.run));
    const writer = stagingWriter(options, write.ticket, 'rows', (line: string) => line);
    const abort = (): void => void writer.abort();
    job.signal.addEventListener('abort', abort);
    try {
      for await (const line of linesOf(outbox.read(rows))) await writer.write(line);
      await write.prepare([await writer.finish()]);
    } finally {
      job.signal.removeEventListener('abort', abort);
    }
    return write;
  }

  async function add({ rows, name }: NonNullable<Pending['batch']>): Promise<void> {
    const earlier = prepared ? { failed: 0 } : await earlierTries(api, { name, location });
    if (earlier.success) return;
    const write = prepared ?? (await stage(rows));
    prepared = undefined;
    await write.commit({ name, failedBefore: earlier.failed });
    // What is left expires.
    await dropStaging(api, write.ticket).catch(() => undefined);
  }

  return {
    ticket: { partPrefix: outbox.partPrefix, layout },
    async prepare({ number }, parts): Promise<Pending> {
      const rows = await outbox.stageRecords(number, parts);
      if (!rows) return { version: OUTBOX_VERSION };
      prepared = await stage(rows);
      return { version: OUTBOX_VERSION, batch: { rows, name: `${prepared.ticket.run}_commit` } };
    },
    async commit({ number }, pending): Promise<string[]> {
      checkVersion(pending);
      const { batch } = pending;
      if (batch) await outbox.deliver(number, [batch.rows], () => add(batch));
      return [];
    },
    async discardStaged(): Promise<void> {
      await outbox.discardAllBut([]);
      await dropStaging(api, allRuns).catch(() => undefined);
    },
    close: outbox.close,
  };
}
