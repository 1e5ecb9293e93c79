import { Fault } from '../../base/fault';
import type { Source, SplitContext } from '../../plan/source';
import { defineSource } from '../custom/define-source';
import type { SourceSplit } from '../custom/source-types';
import { Api } from './api';
import { isQuery, secretsOf, type ReadOptions } from './options';
import { resultOf } from './query';
import { readRows, type Restriction } from './read-rows';
import type { Table, TableField, TableReference } from './resources';
import { fullName, parseTable, tablePath } from './table-name';
import { matchColumns } from './table-schema';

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
    table = await resultOf(api, { query: selectAll(table, columns), location: found.location });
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

function selectAll(table: TableReference, columns: readonly TableField[]): string {
  const quote = (name: string): string => `\`${name.replace(/[\\`]/g, '\\$&')}\``;
  return `SELECT ${columns.map(({ name }) => quote(name)).join(', ')} FROM ${quote(fullName(table))}`;
}
