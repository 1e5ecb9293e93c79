import { Fault } from '../../base/fault';
import { DAY_MS } from '../../schema/calendar';
import type { Transaction } from '../custom/define-sink';
import { allow, Api } from './api';
import { JobInDoubt, newRunName, runJob } from './jobs';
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
import { APPENDING, createStaging, dropStaging, type Part, type Ticket } from './staging';
import { matchColumns, tableFields } from './table-schema';

const MOST_COPY_SOURCES = 1200;
const STAGING_LIFE_MS = 7 * DAY_MS;

/** The driver's side of a write. One copy job, which is atomic, puts the successful attempts into the table. */
export class StagedWrite implements Transaction<Ticket, Part> {
  readonly ticket: Ticket;
  readonly #api: Api;
  readonly #options: TableOptions;
  readonly #before: Table | undefined;
  #sources: TableReference[] = [];

  private constructor(api: Api, options: TableOptions, ticket: Ticket, before: Table | undefined) {
    this.ticket = ticket;
    this.#api = api;
    this.#options = options;
    this.#before = before;
  }

  static async begin(options: TableOptions): Promise<StagedWrite> {
    const api = new Api(options);
    const destination = await parseTable(options.table, () => api.projectId());
    const { location } = await api.call<{ location?: string }>('GET', datasetPath(destination));
    const existing = await checkDestination(api, destination, options);
    const layout = existing?.schema?.fields
      ? layoutOf(existing)
      : { schema: { fields: tableFields(options.schema.fields) } };
    const expirationTime = String(Date.now() + STAGING_LIFE_MS);
    const ticket = { run: newRunName(), destination, location, layout, expirationTime };
    const write = new StagedWrite(api, options, ticket, existing);
    // It proves the schema and the right to create tables before any work is done, and is what an empty output copies.
    write.#sources = [await createStaging(api, write.ticket, 'empty')];
    return write;
  }

  async prepare(parts: readonly Part[]): Promise<void> {
    const tables = parts.filter((part) => part !== null);
    for (let merges = 0; tables.length > MOST_COPY_SOURCES; merges++) {
      const merged = await createStaging(this.#api, this.ticket, `merged_${merges}`);
      await this.#copy(`${merged.tableId}_copy`, tables.splice(0, MOST_COPY_SOURCES), merged, APPENDING);
      tables.push(merged);
    }
    if (tables.length > 0) this.#sources = tables;
    await checkDestination(this.#api, this.ticket.destination, this.#options);
  }

  async commit(): Promise<void> {
    const { run, destination } = this.ticket;
    const { createDisposition = 'CREATE_IF_NEEDED', writeDisposition = 'WRITE_EMPTY' } = this.#options;
    try {
      await this.#copy(`${run}_commit`, this.#sources, destination, { createDisposition, writeDisposition });
    } catch (error) {
      if (!(error instanceof JobInDoubt)) throw error;
      throw new Fault(`The outcome of BigQuery job ${error.jobId} is not known. ${error.message}`, {
        hint: 'The table has all the rows or none. Look that job up before you run again.',
      });
    }
    await this.#keepExpiry();
    // The rows are in place, and what is left here expires.
    await this.abort().catch(() => {});
  }

  abort(): Promise<void> {
    return dropStaging(this.#api, this.ticket);
  }

  async #copy(
    name: string,
    sourceTables: readonly TableReference[],
    destinationTable: TableReference,
    dispositions: object,
  ): Promise<void> {
    const destinationEncryptionConfiguration = this.ticket.layout.encryptionConfiguration;
    const copy = { sourceTables, destinationTable, ...dispositions, destinationEncryptionConfiguration };
    await runJob(this.#api, { name, location: this.ticket.location, configuration: { copy } });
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
  const { schema, timePartitioning, rangePartitioning, clustering, encryptionConfiguration } = table;
  return { schema, timePartitioning, rangePartitioning, clustering, encryptionConfiguration };
}
