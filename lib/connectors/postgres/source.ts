import { Fault } from '../../base/fault';
import type { Source, SplitContext } from '../../plan/source';
import { columnsOf, isQuery, missingColumn } from '../database';
import { defineSource, type SourceSplit } from '../custom/define-source';
import { findRelation, quote, type Relation, sizeOf, tableLabel, tablePath } from './catalog';
import type { ReadOptions, TableOptions } from './options';
import { BEGIN_READING, type Range, readRange, type Restriction, type Selection, selectionOf } from './read-range';
import type { Server } from './server';
import { Connection, type Session } from './session';

interface Cut {
  readonly ranges: readonly Range[];
  readonly bytes?: number;
}

/** Earlier servers scan the whole table for each range of pages. */
const FIRST_VERSION_WITH_PAGE_SCANS = 140_000;
const GUESSED_ROW_BYTES = 100;

/** The driver holds a transaction open, and each task reads a range of its snapshot. */
export function postgresSource(server: Server, options: ReadOptions): Source<unknown> {
  const name = isQuery(options) ? 'query' : tableLabel(options.table);
  return defineSource<unknown, Restriction>({
    name,
    address: isQuery(options) ? options.query : name,
    secrets: server.secrets,
    split(context) {
      const connection = new Connection(server, { signal: context.signal });
      context.cleanUp(() => connection.close());
      return connection.run((session) => split(session, options, context));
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

async function cutByPage(session: Session, table: Relation, context: SplitContext): Promise<Cut> {
  const { bytes, pages } = await sizeOf(session, table);
  const [[version]] = await session.rows('SHOW server_version_num');
  const wanted = Math.max(context.desiredSplits, Math.ceil(bytes / context.maxSplitBytes));
  const count = Number(version) < FIRST_VERSION_WITH_PAGE_SCANS ? 1 : Math.min(wanted, pages);
  const bounds = fractions(count).map((fraction) => `(${Math.round(fraction * pages)},0)`);
  return { ranges: between('page', bounds), bytes };
}

/** Cuts at quantiles, so that any type with an order will do, and gaps in the keys do no harm. */
async function cutByKey(session: Session, rows: Selection, column: string, count: number): Promise<Cut> {
  const quantiles = `percentile_disc($${rows.params.length + 1}::float8[]) WITHIN GROUP (ORDER BY ${quote(column)})`;
  const found = await session.rows(
    `SELECT total, bound FROM (SELECT count(*) AS total, ${quantiles} AS bounds FROM ${rows.sql}) summary
     LEFT JOIN unnest(bounds) WITH ORDINALITY AS cuts (bound, place) ON true ORDER BY place`,
    [...rows.params, fractions(count)],
  );
  const bounds = new Set(found.flatMap(([, bound]) => bound ?? []));
  return { ranges: between('key', [...bounds]), bytes: Number(found[0][0]) * GUESSED_ROW_BYTES };
}

function fractions(count: number): number[] {
  return Array.from({ length: Math.max(0, count - 1) }, (_, index) => (index + 1) / count);
}

function between(by: Range['by'], bounds: readonly string[]): Range[] {
  return [undefined, ...bounds].map((from, index) => ({ by, from, to: bounds[index] }));
}
