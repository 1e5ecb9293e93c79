import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Fault } from '../../base/fault';
import type { Writer } from '../custom/define-sink';
import { LineBatches } from '../custom/line-batches';
import { Api } from './api';
import { rowEncoder } from './encode';
import { runJob } from './jobs';
import type { TableOptions } from './options';
import type { TableReference } from './resources';
import { createStaging, type Ticket } from './staging';

/** The attempt's staging table, unless it had no rows. */
export type Part = TableReference | null;

/** Large, since a project has a quota of load jobs; small enough to upload in one call, and to upload again. */
const BATCH_CHARS = 16 * 2 ** 20;

/** Loads an attempt's rows into a staging table of its own. */
export function stagingWriter(options: TableOptions, ticket: Ticket, attemptId: string): Writer<unknown, Part> {
  const encode = rowEncoder(options.schema.fields, ticket.layout.schema!.fields!);
  const stop = new AbortController();
  const api = new Api(options, stop.signal);
  let table: Part = null;
  let loads = 0;

  const batches = new LineBatches(BATCH_CHARS, async (lines) => {
    table ??= await createStaging(api, ticket, attemptId);
    const load = {
      destinationTable: table,
      sourceFormat: 'NEWLINE_DELIMITED_JSON',
      createDisposition: 'CREATE_NEVER',
      writeDisposition: 'WRITE_APPEND',
    };
    const media = await promisify(gzip)(`${lines.join('\n')}\n`, { level: 1 });
    const name = `${table.tableId}_load_${loads++}`;
    const job = await runJob(api, { name, location: ticket.location, configuration: { load }, media });
    const loaded = job.statistics?.load?.outputRows;
    if (loaded !== undefined && Number(loaded) !== lines.length) {
      throw new Fault(`BigQuery job ${job.jobReference.jobId} loaded ${loaded} of ${lines.length} rows.`);
    }
  });

  return {
    write: (row) => batches.add(encode(row)),
    finish: () => batches.finish().then(() => table),
    abort(): Promise<void> {
      stop.abort();
      return batches.settle();
    },
  };
}
