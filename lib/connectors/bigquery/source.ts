import { Fault } from '../../base/fault';
import type { Source, SplitContext } from '../../plan/source';
import type { Fields } from '../../schema/field';
import { emitRows, isQuery } from '../database';
import type { ReadContext } from '../custom/custom-reader';
import { defineSource, type SourceSplit } from '../custom/define-source';
import { secretsOf } from '../google';
import { Api } from './api';
import { rowDecoder } from './decode';
import { resultOf } from './jobs';
import type { ReadOptions } from './options';
import {
  fullName,
  parseTable,
  type Row,
  type RowPage,
  type Table,
  type TableField,
  tablePath,
  type TableReference,
} from './resources';
import { selectAll } from './sql';
import { matchColumns } from './table-schema';

interface Restriction {
  readonly table: TableReference;
  readonly columns: readonly TableField[];
  /** When the table last changed. A query's result never does. */
  readonly modified?: string;
  readonly from: number;
  readonly to: number;
}

/** BigQuery ends a page sooner if its rows are large. */
const PAGE_ROWS = 20_000;

/** Each task lists a range of the rows of a table, or of the table that holds a query's result. */
export function bigQuerySource(options: ReadOptions): Source<unknown> {
  const name = isQuery(options) ? 'query' : options.table;
  return defineSource<unknown, Restriction>({
    name,
    address: isQuery(options) ? options.query : name,
    secrets: secretsOf(options),
    split: (context) => split(new Api(options, context.signal), options, context),
    read(restriction, context) {
      context.at(name);
      return readRows(new Api(options, context.signal), options.schema.fields, restriction, context);
    },
  });
}

async function split(api: Api, options: ReadOptions, context: SplitContext): Promise<SourceSplit<Restriction>[]> {
  let table = isQuery(options) ? await resultOf(api, options) : await parseTable(options.table, () => api.projectId());
  let found = await api.call<Table>('GET', tablePath(table));
  let columns = neededColumns(options, found);
  const throughQuery = !isQuery(options) && !hasSteadyRows(found);
  if (throughQuery) {
    table = await resultOf(api, { query: selectAll(table, found, columns), location: found.location });
    found = await api.call<Table>('GET', tablePath(table));
    columns = neededColumns(options, found);
  }
  const [rows, bytes] = [Number(found.numRows), Number(found.numBytes ?? 0)];
  if (!Number.isSafeInteger(rows)) throw new Fault(`BigQuery does not say how many rows ${fullName(table)} has.`);
  const modified = isQuery(options) || throughQuery ? undefined : found.lastModifiedTime;
  const count = Math.min(rows, Math.max(context.desiredSplits, Math.ceil(bytes / context.maxSplitBytes)));
  return Array.from({ length: count }, (_, index) => {
    const [from, to] = [index, index + 1].map((cut) => Math.round((cut / count) * rows));
    return { restriction: { table, columns, modified, from, to }, bytes: bytes / count };
  });
}

/** Views cannot be listed, streamed rows are not counted, and clustered rows are moved in the background. */
function hasSteadyRows({ type, streamingBuffer, clustering }: Table): boolean {
  return (type === 'TABLE' || type === 'SNAPSHOT') && !streamingBuffer && !clustering;
}

/** In the table's order, which is that of the cells in a page. */
function neededColumns(options: ReadOptions, { schema }: Table): TableField[] {
  const matches = matchColumns(
    options.schema.fields,
    schema?.fields ?? [],
    isQuery(options) ? 'The query' : options.table,
  );
  return (schema?.fields ?? []).filter((column) => matches.some((match) => match.column === column));
}

async function readRows(
  api: Api,
  fields: Fields,
  restriction: Restriction,
  context: ReadContext<unknown>,
): Promise<void> {
  const { table, columns, modified } = restriction;
  const decode = rowDecoder(fields, columns);
  const describe = ({ f }: Row): object => Object.fromEntries(columns.map(({ name }, at) => [name, f[at]?.v]));
  for await (const page of pages(api, restriction)) await emitRows(page, decode, describe, context);
  if (modified === undefined) return;
  const now = await api.call<Table>('GET', tablePath(table));
  if (now.lastModifiedTime !== modified || now.streamingBuffer) throw changed(table);
}

/** Asks for each page while the one before is used. */
async function* pages(api: Api, { table, columns, from, to }: Restriction): AsyncGenerator<readonly Row[]> {
  const shared = { selectedFields: columns.map(({ name }) => name).join(','), 'formatOptions.useInt64Timestamp': true };
  const list = (startIndex: number, pageToken?: string): Promise<RowPage> => {
    const query = {
      ...shared,
      maxResults: Math.min(PAGE_ROWS, to - startIndex),
      ...(pageToken ? { pageToken } : { startIndex }),
    };
    const page = api.call<RowPage>('GET', `${tablePath(table)}/data`, { query });
    page.catch(() => {});
    return page;
  };
  for (let at = from, next = list(from); at < to;) {
    const { rows = [], pageToken } = await next;
    if (rows.length === 0 && !pageToken) throw changed(table);
    const wanted = rows.slice(0, to - at);
    at += wanted.length;
    if (at < to) next = list(at, pageToken);
    yield wanted;
  }
}

function changed(table: TableReference): Fault {
  return new Fault(`The table ${fullName(table)} changed while the job read it.`, {
    hint: 'Read it with a query, which sees the table as it was at one moment.',
  });
}
