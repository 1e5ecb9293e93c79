import { Fault } from '../../base/fault';
import type { Source, SplitContext } from '../../plan/source';
import { columnsOf, isQuery, missingColumn } from '../database';
import { defineSource, type SourceSplit } from '../custom/define-source';
import { columnTypes, findRelation, quote, type Relation, sizeOf, tableLabel, tablePath } from './catalog';
import type { ReadOptions, TableOptions } from './options';
import { type Range, readRange, type Restriction, type Selection, selectionOf } from './read-range';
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
  const rows = selectionOf(options, table?.sql);
  const { schema, splitBy } = options;
  const needed = [...columnsOf(schema.fields).map(({ name }) => name), ...(splitBy === undefined ? [] : [splitBy])];
  // To a snapshot, a table that is truncated or rewritten after it looks empty. So the locks come first, which takes
  // this level: at a higher one, the first statement fixes the snapshot before it waits for them.
  await session.rows('BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY');
  // A role may have been granted only some of a table's columns.
  const present = await (table
    ? columnTypes(session, table)
    : session.describe(`SELECT * FROM ${rows.sql}`, rows.params));
  const absent = needed.find((name) => !present.has(name));
  if (absent !== undefined) throw missingColumn(table?.sql ?? 'The query', absent, [...present.keys()]);
  const types = await session.describe(`SELECT ${needed.map(quote).join(', ')} FROM ${rows.sql}`, rows.params);
  const [[snapshot]] = await session.rows('SELECT pg_export_snapshot()');
  const oddArrays = await withoutCommas(session, types);

  let cut: Cut = { ranges: [{ by: 'nothing' }] };
  if (splitBy !== undefined) cut = await cutByKey(session, rows, splitBy, context.desiredSplits);
  else if (table && 'rpm'.includes(table.kind)) cut = await cutByPage(session, table, context);
  const bytes = cut.bytes && cut.bytes / cut.ranges.length;
  const shared = { snapshot: snapshot!, table: table?.sql, oddArrays };
  return cut.ranges.map((range) => ({ restriction: { ...shared, range }, bytes }));
}

async function withoutCommas(session: Session, types: ReadonlyMap<string, number>): Promise<string[]> {
  const found = await session.rows(
    `SELECT name FROM unnest($1::text[], $2::oid[]) AS columns (name, id) JOIN pg_type t ON t.oid = id
     WHERE typcategory = 'A' AND typdelim <> ','`,
    [[...types.keys()], [...types.values()]],
  );
  return found.flat() as string[];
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
  const [[seesPages]] = await session.rows(`SELECT has_column_privilege($1::oid, 'ctid', 'SELECT')`, [table.oid]);
  if (seesPages !== 't') return { ranges: [{ by: 'nothing' }], bytes };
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
