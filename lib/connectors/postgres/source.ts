import { Fault } from '../../base/fault';
import type { Source, SplitContext } from '../../plan/source';
import { columnsOf, missingColumn } from '../custom/columns';
import { defineSource, type SourceSplit } from '../custom/define-source';
import { findRelation, type Relation } from './catalog';
import { Link } from './link';
import { tableLabel, tablePath } from './names';
import { isQuery, type ReadOptions, type TableOptions } from './options';
import { type Cut, cutByKey, cutByPage } from './ranges';
import { BEGIN_READING, readRange, type Restriction, selectionOf } from './read-range';
import type { Server } from './server';
import type { Session } from './session';

/** The driver holds a transaction open, and each task reads a range of its snapshot. */
export function postgresSource(server: Server, options: ReadOptions): Source<unknown> {
  const name = isQuery(options) ? 'query' : tableLabel(options.table);
  return defineSource<unknown, Restriction>({
    name,
    address: isQuery(options) ? options.query : name,
    secrets: server.secrets,
    split(context) {
      const link = new Link(server, { signal: context.signal });
      context.cleanUp(() => link.close());
      return link.run((session) => split(session, options, context));
    },
    read: (restriction, context) => readRange(server, { name, options, restriction }, context),
  });
}

async function split(
  session: Session,
  options: ReadOptions,
  context: SplitContext,
): Promise<SourceSplit<Restriction>[]> {
  const table = isQuery(options) ? undefined : await findTable(session, options);
  await session.rows(BEGIN_READING);
  // Before the snapshot, to which a table that was truncated or rewritten after it would look empty.
  if (table && 'rpv'.includes(table.kind)) await session.rows(`LOCK ${table.sql} IN ACCESS SHARE MODE`);
  const [[snapshot]] = await session.rows('SELECT pg_export_snapshot()');

  const rows = selectionOf(options, table?.sql);
  const present = await session.columnNames(`SELECT * FROM ${rows.sql}`, rows.params);
  const { schema, splitBy } = options;
  for (const name of [...columnsOf(schema.fields).map((column) => column.name), splitBy]) {
    if (name !== undefined && !present.includes(name)) throw missingColumn(table?.sql ?? 'The query', name, present);
  }

  let cut: Cut = { ranges: [{ by: 'nothing' }] };
  if (splitBy !== undefined) cut = await cutByKey(session, rows, splitBy, context.desiredSplits);
  else if (table && 'rpm'.includes(table.kind)) cut = await cutByPage(session, table, context);
  const bytes = cut.bytes && cut.bytes / cut.ranges.length;
  return cut.ranges.map((range) => ({ restriction: { snapshot: snapshot!, table: table?.sql, range }, bytes }));
}

async function findTable(session: Session, { table }: TableOptions): Promise<Relation> {
  const found = await findRelation(session, tablePath(table));
  if (found) return found;
  throw new Fault(`There is no table ${tableLabel(table)}.`, {
    hint: 'Case counts: a table that was created with no quotes has a name in lower case.',
  });
}
