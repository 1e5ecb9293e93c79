// A stand-in for the parts of BigQuery's REST API (v2) that the connector calls, written from the API's reference.
// It runs no SQL but the connector's MERGE: a test says what each query gives. Every request and answer is checked
// against the types that Google generates from the API's description.
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { checkCall } from './bigquery-types';
import { ApiError, cellsOf, loadRow, type Column } from './bigquery-rows';

export const PROJECT = 'test-project';
const LOCATION = 'europe-north1';
const PAGE_ROWS = 40;
const PAGE_TABLES = 3;

export interface StoredTable {
  schema: { fields: Column[] };
  rows: Record<string, any>[];
  [property: string]: any;
}

/** What happens to a call instead of its answer. The connection drops before it takes effect, after, or in mid-answer. */
export type Mishap = 'drop before' | 'drop after' | 'cut short' | { status: number; reason: string; message?: string };

export class BigQueryStandIn {
  /** Outside Google's own universe the client signs its tokens itself, and so asks no server for one. */
  readonly credentials = {
    type: 'service_account',
    project_id: PROJECT,
    client_email: 'tester@example.test',
    universe_domain: 'example.test',
    private_key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
      type: 'pkcs8',
      format: 'pem',
    }),
  };
  /** By `dataset.table`. The dataset `data` exists. */
  tables = new Map<string, StoredTable>();
  jobs = new Map<string, any>();
  results = new Map<string, StoredTable>();
  /** Each as `POST /upload/bigquery/v2/… status`. */
  calls: string[] = [];
  mishap: (call: string, body: string) => Mishap | false | undefined = () => undefined;
  /** The reason for which a job fails, if it should. */
  jobFailure: (job: any) => string | false | undefined = () => undefined;
  copiesInheritExpiry = false;
  /** The dataset's default. Rows whose `id` is negative count as older. */
  partitionExpiry: string | undefined;
  /** Where a call or its answer departed from Google's types. */
  departures: string[] = [];
  url = '';
  #clock = 0;
  #work = new Map<string, () => void>();
  readonly #server = createServer((request, response) => void this.#serve(request, response));

  async start(): Promise<void> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }

  reset(): void {
    for (const map of [this.tables, this.jobs, this.results, this.#work]) map.clear();
    Object.assign(this, {
      calls: [],
      mishap: () => undefined,
      jobFailure: () => undefined,
      copiesInheritExpiry: false,
      partitionExpiry: undefined,
      departures: [],
    });
  }

  put(name: string, table: StoredTable): void {
    this.tables.set(name, { type: 'TABLE', ...table, lastModifiedTime: String(++this.#clock) });
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const call = `${request.method} ${request.url}`;
    const mishap = this.mishap(call, body.toString('latin1'));
    if (mishap === 'drop before') return void response.destroy();
    let status = request.method === 'DELETE' ? 204 : 200;
    let answer: unknown;
    try {
      const { authorization = '' } = request.headers;
      if (!authorization.startsWith('Bearer ')) throw new ApiError(401, 'required', 'Login required');
      // Careless on purpose: it repeats the token.
      if (typeof mishap === 'object')
        throw new ApiError(mishap.status, mishap.reason, mishap.message ?? `Not for ${authorization}`);
      const url = new URL(request.url!, this.url);
      const [resource, media] = contentOf(url, request.headers['content-type'], body);
      answer = this.#route(request.method!, url, resource, media);
      this.departures.push(...checkCall(request.method!, url, resource, answer));
    } catch (error) {
      const { status: code = 418, reason, message } = error as ApiError;
      [status, answer] = [code, { error: { code, message, errors: [{ reason, message, domain: 'global' }] } }];
    }
    this.calls.push(`${call} ${status}`);
    if (mishap === 'drop after') return void response.destroy();
    const text = JSON.stringify(answer) ?? '';
    response.writeHead(status, { 'Content-Type': 'application/json; charset=UTF-8' });
    if (mishap === 'cut short') response.write(text.slice(0, text.length / 2), () => response.destroy());
    else response.end(text);
  }

  #route(method: string, { pathname, searchParams: query }: URL, resource: any, media?: Buffer): unknown {
    const [, path] = new RegExp(`^(?:/upload)?/bigquery/v2/projects/${PROJECT}/(.*)`).exec(pathname) ?? [];
    if (!path) throw new ApiError(404, 'notFound', `Not found: ${pathname}`);
    const [kind, id, , tableId, data] = path.split('/').map(decodeURIComponent);
    if (kind === 'jobs')
      return method === 'POST' ? this.#insertJob(resource, media) : this.#getJob(id, query.get('location'));
    if (id !== 'data' && id !== '_results') throw new ApiError(404, 'notFound', `Not found: Dataset ${PROJECT}:${id}`);
    if (!path.includes('/tables')) return { location: LOCATION };
    if (tableId === undefined) return method === 'POST' ? this.#insertTable(resource) : this.#listTables(query);
    const table = this.#table({ datasetId: id, tableId });
    if (data === 'rowAccessPolicies') return { rowAccessPolicies: table.policies };
    if (data) return listRows(table, query);
    if (method === 'DELETE') return void this.tables.delete(`${id}.${tableId}`);
    if (method === 'PATCH') Object.assign(table, resource);
    const { rows, policies: _, ...metadata } = table;
    return { ...metadata, location: LOCATION, numRows: String(rows.length), numBytes: String(rows.length * 16) };
  }

  #table(reference: any): StoredTable {
    const table = this.tables.get(nameOf(reference));
    if (!table) throw new ApiError(404, 'notFound', `Not found: Table ${PROJECT}:${nameOf(reference)}`);
    return table;
  }

  #insertTable({ tableReference, ...table }: any): unknown {
    if (this.tables.has(nameOf(tableReference))) throw new ApiError(409, 'duplicate', 'Already Exists: Table');
    if (table.timePartitioning && this.partitionExpiry)
      table = { ...table, timePartitioning: { expirationMs: this.partitionExpiry, ...table.timePartitioning } };
    this.put(nameOf(tableReference), { ...table, rows: [] });
    return { tableReference, ...table };
  }

  #listTables(query: URLSearchParams): unknown {
    const names = [...this.tables.keys()].filter((name) => name.startsWith('data.'));
    const from = Number(query.get('pageToken'));
    const to = from + Math.max(PAGE_TABLES, names.length >> 2);
    const tables = names.slice(from, to).map((name) => ({ tableReference: referenceTo(name) }));
    return {
      tables: tables.length > 0 ? tables : undefined,
      nextPageToken: to < names.length ? String(to) : undefined,
    };
  }

  #insertJob({ jobReference, configuration }: any, media?: Buffer): unknown {
    const { jobId, location = LOCATION } = jobReference;
    if (!/^[\w-]{1,1024}$/.test(jobId) || location !== LOCATION)
      throw new ApiError(400, 'invalid', 'Invalid job reference');
    if (this.jobs.has(jobId))
      throw new ApiError(409, 'duplicate', `Already Exists: Job ${PROJECT}:${LOCATION}.${jobId}`);
    const job = { jobReference: { ...jobReference, location }, configuration, status: { state: 'RUNNING' } };
    this.jobs.set(jobId, job);
    this.#work.set(jobId, () => {
      const reason = this.jobFailure(job);
      if (reason) throw new ApiError(400, reason, 'The job did not run');
      if (configuration.load) this.#load(job, media!);
      else if (configuration.copy) this.#copy(configuration.copy);
      else this.#query(jobId, configuration.query);
    });
    return job;
  }

  /** A job runs when it is first asked after. */
  #getJob(jobId: string, location: string | null): unknown {
    const job = this.jobs.get(jobId);
    if (!job || location !== LOCATION) throw new ApiError(404, 'notFound', `Not found: Job ${jobId}`);
    if (job.status.state === 'DONE') return job;
    job.status = { state: 'DONE' };
    try {
      this.#work.get(jobId)!();
    } catch (error) {
      const errorResult = { reason: (error as ApiError).reason, message: (error as ApiError).message };
      job.status = { state: 'DONE', errorResult, errors: [errorResult] };
    }
    return job;
  }

  #load(job: any, media: Buffer): void {
    const { load } = job.configuration;
    if (load.sourceFormat !== 'NEWLINE_DELIMITED_JSON') throw new ApiError(400, 'invalid', 'Error while reading CSV');
    const table = this.#table(load.destinationTable);
    const lines = gunzipSync(media).toString().split('\n').filter(Boolean);
    this.#store(load, { ...table, rows: lines.map((line) => loadRow(JSON.parse(line), table.schema.fields)) });
    job.statistics = { load: { outputRows: String(lines.length) } };
  }

  #copy(copy: any): void {
    const sources: StoredTable[] = copy.sourceTables.map((reference: any) => this.#table(reference));
    if (sources.length === 0 || sources.length > 1200)
      throw new ApiError(400, 'invalid', 'Wrong number of source tables');
    const existing = this.tables.get(nameOf(copy.destinationTable));
    for (const table of [...sources, existing ?? sources[0]]) {
      const layoutOf = ({ schema, timePartitioning: by, clustering }: StoredTable) => [
        schema,
        by?.type,
        by?.field,
        clustering,
      ];
      if (!isDeepStrictEqual(layoutOf(table), layoutOf(sources[0])))
        throw new ApiError(400, 'invalid', 'Tables differ');
    }
    const { expirationTime } = (this.copiesInheritExpiry ? sources[0] : existing) ?? {};
    this.#store(copy, { ...sources[0], expirationTime, rows: sources.flatMap((source) => source.rows) });
  }

  #store({ destinationTable, createDisposition, writeDisposition }: any, table: StoredTable): void {
    const name = nameOf(destinationTable);
    const old =
      (createDisposition === 'CREATE_NEVER' ? this.#table(destinationTable) : this.tables.get(name))?.rows ?? [];
    if (writeDisposition === 'WRITE_EMPTY' && old.length > 0)
      throw new ApiError(409, 'duplicate', 'Already Exists: Table');
    const rows = table.rows.filter(({ id }) => !(table.timePartitioning?.expirationMs && id < 0));
    const appends = writeDisposition === 'WRITE_APPEND';
    this.put(name, { ...(appends && this.tables.get(name)), ...table, rows: appends ? [...old, ...rows] : rows });
  }

  #query(jobId: string, query: any): void {
    const [, target, source] = /^MERGE `[\w-]+\.(.+?)` AS old USING `[\w-]+\.(.+?)` ON FALSE /.exec(query.query) ?? [];
    if (target) return this.put(target, { ...this.tables.get(target)!, rows: this.tables.get(source)!.rows });
    const result = query.useLegacySql === false && this.results.get(query.query);
    if (!result) throw new ApiError(400, 'invalidQuery', `Syntax error in ${query.query}`);
    this.put(`_results.${jobId}`, result);
    query.destinationTable = referenceTo(`_results.${jobId}`);
  }
}

const nameOf = ({ datasetId, tableId }: any) => `${datasetId}.${tableId}`;
const referenceTo = (name: string) => ({
  projectId: PROJECT,
  datasetId: name.split('.')[0],
  tableId: name.split('.')[1],
});

function contentOf(url: URL, contentType = '', body: Buffer): [resource?: unknown, media?: Buffer] {
  if (url.searchParams.get('uploadType') !== 'multipart') return body.length > 0 ? [JSON.parse(body.toString())] : [];
  const boundary = /^multipart\/related; boundary=(.+)/.exec(contentType)![1];
  const [, resource, media, end] = `\r\n${body.toString('latin1')}`.split(`\r\n--${boundary}`);
  if (end !== '--') throw new ApiError(400, 'invalid', 'Malformed multipart body');
  const content = (part: string) => Buffer.from(part.slice(part.indexOf('\r\n\r\n') + 4), 'latin1');
  return [JSON.parse(content(resource).toString()), content(media)];
}

function listRows({ type, schema, rows }: StoredTable, query: URLSearchParams): unknown {
  if (type === 'VIEW') throw new ApiError(400, 'invalid', 'Cannot list a table of type VIEW');
  const selected = query.get('selectedFields')?.split(',');
  const columns = schema.fields.filter(({ name }) => selected?.includes(name) ?? true);
  const token = query.get('pageToken');
  const from = Number(token ? Buffer.from(token, 'base64') : query.get('startIndex'));
  const page = rows.slice(from, from + Math.min(PAGE_ROWS, Number(query.get('maxResults') ?? Infinity)));
  const inMicros = query.get('formatOptions.useInt64Timestamp') === 'true';
  const to = from + page.length;
  return {
    totalRows: String(rows.length),
    rows: page.length > 0 ? page.map((row) => cellsOf(row, columns, inMicros)) : undefined,
    pageToken: to < rows.length ? Buffer.from(String(to)).toString('base64') : undefined,
  };
}
