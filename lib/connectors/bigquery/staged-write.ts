import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import type { Committer } from '../../plan/sink';
import { DAY_MS } from '../../schema/calendar';
import { allow, Api } from './api';
import { JobInDoubt, type JobOrder, newRunName, runJob } from './jobs';
import type { TableOptions } from './options';
import {
  datasetPath,
  fullName,
  parseTable,
  type Table,
  type TableLayout,
  tablePath,
  type TableReference,
} from './resources';
import { replaceAll } from './sql';
import { APPENDING, createStaging, dropStaging, type Part, type Ticket } from './staging';
import { matchColumns, tableFields } from './table-schema';

const MOST_COPY_SOURCES = 1200;
const STAGING_LIFE_MS = 7 * DAY_MS;

/** Where rows go, as it was when that was last looked at. */
export interface Destination {
  readonly reference: TableReference;
  readonly location: string | undefined;
  readonly existing: Table | undefined;
  readonly layout: TableLayout;
}

export async function inspectDestination(api: Api, options: TableOptions): Promise<Destination> {
  const reference = await parseTable(options.table, () => api.projectId());
  const { location } = await api.call<{ location?: string }>('GET', datasetPath(reference));
  const existing = await checkDestination(api, reference, options);
  const layout = existing?.schema?.fields
    ? layoutOf(existing)
    : { schema: { fields: tableFields(options.schema.fields) } };
  return { reference, location, existing, layout };
}

/** The driver's side of a bounded write. */
export async function beginBounded(options: TableOptions): Promise<Committer<Ticket, Part, null>> {
  const api = new Api(options);
  const write = new StagedWrite(api, options, await inspectDestination(api, options), newRunName());
  // It proves the schema and the right to create tables before any work is done, and is what an empty output copies.
  const empty = { table: await createStaging(api, write.ticket, 'empty'), rows: 0 };
  let hasCommitted = false;
  return {
    ticket: write.ticket,
    prepare: (_, parts) => write.prepare(parts.some(Boolean) ? parts : [empty]).then(() => null),
    async commit(): Promise<string[]> {
      await write.commit({ name: `${write.ticket.run}_commit` }).catch((error: unknown) => {
        if (!(error instanceof JobInDoubt)) throw error;
        throw new Fault(`The outcome of BigQuery job ${error.jobId} is not known. ${error.message}`, {
          hint: 'The table has all the rows or none. Look that job up before you run again.',
        });
      });
      hasCommitted = true;
      return [];
    },
    // Once the rows are in place, what is left here can be left to expire.
    close: () =>
      dropStaging(api, write.ticket).catch((error: unknown) => (hasCommitted ? undefined : Promise.reject(error))),
  };
}

/** One job, which is atomic, puts the rows of staging tables into the table. */
export class StagedWrite {
  readonly ticket: Ticket;
  readonly #api: Api;
  readonly #options: TableOptions;
  readonly #before: Table | undefined;
  #sources: TableReference[] = [];
  /** Set if the table must be changed by a statement, and not by a copy. */
  #guarded: Table | undefined;

  constructor(api: Api, options: TableOptions, { reference, location, layout, existing }: Destination, run: string) {
    this.ticket = {
      run,
      destination: reference,
      location,
      layout,
      expirationTime: String(Date.now() + STAGING_LIFE_MS),
    };
    this.#api = api;
    this.#options = options;
    this.#before = existing;
  }

  async prepare(all: readonly Part[]): Promise<void> {
    const parts = all.filter((part) => part !== null);
    const table = await checkDestination(this.#api, this.ticket.destination, this.#options);
    const replaces = table && this.#options.writeDisposition === 'WRITE_TRUNCATE';
    this.#guarded = replaces && (await this.#hasGuards(table)) ? table : undefined;
    const tables = parts.map((part) => part.table);
    for (let merges = 0; tables.length > (this.#guarded ? 1 : MOST_COPY_SOURCES); merges++) {
      const merged = await createStaging(this.#api, this.ticket, `merged_${merges}`);
      await this.#copy({ name: `${merged.tableId}_copy` }, tables.splice(0, MOST_COPY_SOURCES), merged, APPENDING);
      tables.push(merged);
    }
    this.#sources = tables;
    await this.#count(parts.reduce((sum, { rows }) => sum + rows, 0));
  }

  async commit(order: Pick<JobOrder, 'name' | 'failedBefore'>): Promise<void> {
    const { destination, location } = this.ticket;
    const { createDisposition = 'CREATE_IF_NEEDED', writeDisposition = 'WRITE_EMPTY' } = this.#options;
    if (this.#guarded) {
      const query = { query: replaceAll(destination, this.#guarded, this.#sources[0]), useLegacySql: false };
      await runJob(this.#api, { ...order, location, configuration: { query } });
    } else {
      await this.#copy(order, this.#sources, destination, { createDisposition, writeDisposition });
      await this.#keepExpiry();
    }
  }

  /** What a copy that truncates would remove, or may. Row access policies count if this role cannot list them. */
  async #hasGuards({ tableConstraints, requirePartitionFilter }: Table): Promise<boolean> {
    if (tableConstraints || requirePartitionFilter) return true;
    const path = `${tablePath(this.ticket.destination)}/rowAccessPolicies`;
    const list = await this.#api.call<{ rowAccessPolicies?: unknown[] }>('GET', path).catch(allow(403));
    return !list || Boolean(list.rowAccessPolicies?.length);
  }

  /** Rows that are too old for the table's own expiry of partitions are meant to go. */
  async #count(written: number): Promise<void> {
    if (this.ticket.layout.timePartitioning?.expirationMs) return;
    const tables = await mapLimited(this.#sources, (source) => this.#api.call<Table>('GET', tablePath(source)));
    const found = tables.reduce((sum, { numRows }) => sum + Number(numRows), 0);
    if (found === written) return;
    throw new Fault(`The staging tables hold ${found} of the ${written} rows that were written.`, {
      hint: 'The table is unchanged. Leave the millrace_ tables of the dataset alone, and run the job again.',
    });
  }

  async #copy(
    order: Pick<JobOrder, 'name' | 'failedBefore'>,
    sourceTables: readonly TableReference[],
    destinationTable: TableReference,
    dispositions: object,
  ): Promise<void> {
    const destinationEncryptionConfiguration = this.ticket.layout.encryptionConfiguration;
    const copy = { sourceTables, destinationTable, ...dispositions, destinationEncryptionConfiguration };
    await runJob(this.#api, { ...order, location: this.ticket.location, configuration: { copy } });
  }

  /** The API does not say whether a copy inherits the expiry of its sources, and the output must not. */
  async #keepExpiry(): Promise<void> {
    const path = tablePath(this.ticket.destination);
    try {
      if ((await this.#api.call<Table>('GET', path)).expirationTime !== this.ticket.expirationTime) return;
      await this.#api.call('PATCH', path, { resource: { expirationTime: this.#before?.expirationTime ?? null } });
    } catch (error) {
      throw new Fault(`The rows were committed, but the table's expiry is not known. ${(error as Error).message}`, {
        hint: 'Do not run the job again. Check that the table has not taken on the expiry of the staging tables.',
      });
    }
  }
}

/** Fails as the copy job would, but sooner. */
async function checkDestination(
  api: Api,
  destination: TableReference,
  options: TableOptions,
): Promise<Table | undefined> {
  const { createDisposition, writeDisposition = 'WRITE_EMPTY', schema } = options;
  const name = fullName(destination);
  const table = await api.call<Table>('GET', tablePath(destination)).catch(allow(404));
  if (!table) {
    if (createDisposition === 'CREATE_NEVER')
      throw new Fault(`There is no table ${name}, and createDisposition is CREATE_NEVER.`);
    return undefined;
  }
  if (table.type !== 'TABLE') throw new Fault(`${name} is of type ${table.type}, and so cannot be written.`);
  if (writeDisposition === 'WRITE_EMPTY' && (Number(table.numRows) > 0 || table.streamingBuffer)) {
    throw new Fault(`The table ${name} already has rows.`, {
      hint: 'Set writeDisposition to WRITE_APPEND or WRITE_TRUNCATE.',
    });
  }
  if (table.schema?.fields) matchColumns(schema.fields, table.schema.fields, name);
  return table;
}

function layoutOf(table: Table): TableLayout {
  const { schema, rangePartitioning, clustering, encryptionConfiguration } = table;
  const timePartitioning = table.timePartitioning && { ...table.timePartitioning, requirePartitionFilter: undefined };
  return { schema, timePartitioning, rangePartitioning, clustering, encryptionConfiguration };
}
