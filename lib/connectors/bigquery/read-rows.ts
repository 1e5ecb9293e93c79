import { Fault } from '../../base/fault';
import type { Fields } from '../../schema/field';
import type { ReadContext } from '../custom/source-types';
import type { Api } from './api';
import { rowDecoder } from './decode';
import type { Row, RowPage, Table, TableField, TableReference } from './resources';
import { fullName, tablePath } from './table-name';

export interface Restriction {
  readonly table: TableReference;
  readonly columns: readonly TableField[];
  /** When the table last changed. A query's result never does. */
  readonly modified?: string;
  readonly from: number;
  readonly to: number;
}

/** BigQuery ends a page sooner if its rows are large. */
const PAGE_ROWS = 20_000;

export async function readRows(
  api: Api,
  fields: Fields,
  restriction: Restriction,
  { emit, reject }: ReadContext<unknown>,
): Promise<void> {
  const { table, columns, modified } = restriction;
  const decode = rowDecoder(fields, columns);

  function pass(cells: Row): Promise<void> | undefined {
    let row: unknown;
    try {
      row = decode(cells);
    } catch (error) {
      const record = Object.fromEntries(columns.map(({ name }, index) => [name, cells.f[index]?.v]));
      return reject(JSON.stringify(record), error as Error);
    }
    return emit(row);
  }

  for await (const page of pages(api, restriction)) {
    for (const cells of page) {
      const wait = pass(cells);
      if (wait) await wait;
    }
  }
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
