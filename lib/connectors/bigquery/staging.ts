import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import type { SinkWriter } from '../../plan/sink';
import { LineBatches } from '../database';
import { allow, Api } from './api';
import { runJob } from './jobs';
import type { TableOptions } from './options';
import { datasetPath, type Table, type TableLayout, tablePath, type TableReference } from './resources';

/** What the driver and the writers of one run share. */
export interface Ticket {
  /** Starts the names of the run's jobs and staging tables. */
  readonly run: string;
  readonly destination: TableReference;
  readonly location: string | undefined;
  readonly layout: TableLayout;
  /** When BigQuery removes the staging tables, should the driver be killed. */
  readonly expirationTime: string;
}

interface TableList {
  readonly tables?: readonly { readonly tableReference: TableReference }[];
  readonly nextPageToken?: string;
}

/** How a job adds to a staging table. */
export const APPENDING = { createDisposition: 'CREATE_NEVER', writeDisposition: 'WRITE_APPEND' };

/** Makes an empty table beside the destination. */
export async function createStaging(api: Api, ticket: Ticket, suffix: string): Promise<TableReference> {
  const { run, destination, layout, expirationTime } = ticket;
  const tableReference = { ...destination, tableId: `${run}_${suffix.replace(/\W/g, '_')}` };
  const resource = { ...layout, tableReference, expirationTime };
  // It exists if an earlier call's answer was lost.
  const made = await api.call<Table>('POST', `${datasetPath(destination)}/tables`, { resource }).catch(allow(409));
  // A new table takes on the dataset's expiry for partitions, which would drop old rows as they arrive.
  const { timePartitioning } = layout;
  if (timePartitioning && !timePartitioning.expirationMs && (!made || made.timePartitioning?.expirationMs)) {
    const lasting = { timePartitioning: { ...timePartitioning, expirationMs: null } };
    await api.call('PATCH', tablePath(tableReference), { resource: lasting });
  }
  return tableReference;
}

/** Removes all the run's tables, those of lost attempts included. */
export async function dropStaging(api: Api, { run, destination }: Pick<Ticket, 'run' | 'destination'>): Promise<void> {
  const ours: TableReference[] = [];
  let pageToken: string | undefined;
  do {
    const query = { maxResults: 1000, pageToken };
    const page: TableList = await api.call('GET', `${datasetPath(destination)}/tables`, { query });
    for (const { tableReference: table } of page.tables ?? [])
      if (table.tableId.startsWith(`${run}_`)) ours.push(table);
    pageToken = page.nextPageToken;
  } while (pageToken);
  await mapLimited(ours, (table) => api.call('DELETE', tablePath(table)).catch(allow(404)));
}

/** The attempt's staging table, unless it had no rows. */
export type Part = { readonly table: TableReference; readonly rows: number } | null;

/** Large, since a project has a quota of load jobs; small enough to upload in one call, and to upload again. */
const BATCH_CHARS = 16 * 2 ** 20;

/** Loads an attempt's lines of JSON into a staging table of its own. `print` makes a line of an element. */
export function stagingWriter<T>(
  options: TableOptions,
  ticket: Ticket,
  attemptId: string,
  print: (element: T) => string,
): SinkWriter<T, Part> {
  const stop = new AbortController();
  const api = new Api(options, stop.signal);
  let part: Part = null;
  let loads = 0;

  const batches = new LineBatches(BATCH_CHARS, async (lines) => {
    const { table, rows } = part ?? { table: await createStaging(api, ticket, attemptId), rows: 0 };
    const load = { destinationTable: table, sourceFormat: 'NEWLINE_DELIMITED_JSON', ...APPENDING };
    const media = await promisify(gzip)(`${lines.join('\n')}\n`, { level: 1 });
    const name = `${table.tableId}_load_${loads++}`;
    const job = await runJob(api, { name, location: ticket.location, configuration: { load }, media });
    const loaded = job.statistics?.load?.outputRows;
    if (loaded !== undefined && Number(loaded) !== lines.length) {
      throw new Fault(`BigQuery job ${job.jobReference.jobId} loaded ${loaded} of ${lines.length} rows.`);
    }
    part = { table, rows: rows + lines.length };
  });

  return {
    write: (element) => batches.add(print(element)),
    finish: () => batches.finish().then(() => part),
    abort(): Promise<void> {
      stop.abort();
      return batches.settle();
    },
  };
}
