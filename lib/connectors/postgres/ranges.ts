import type { SplitContext } from '../../plan/source';
import { sizeOf, type Relation } from './catalog';
import { quote } from './names';
import type { Session } from './session';

/** The rows of one split. An end that is missing is open. */
export interface Range {
  readonly by: 'page' | 'key' | 'nothing';
  readonly from?: string;
  readonly to?: string;
}

export interface Cut {
  readonly ranges: readonly Range[];
  readonly bytes?: number;
}

/** Rows in a FROM clause. */
export interface Selection {
  readonly sql: string;
  readonly params: readonly unknown[];
}

/** Earlier servers scan the whole table for each range of pages. */
const FIRST_VERSION_WITH_PAGE_SCANS = 140_000;
const GUESSED_ROW_BYTES = 100;

export async function cutByPage(session: Session, table: Relation, context: SplitContext): Promise<Cut> {
  const { bytes, pages } = await sizeOf(session, table);
  const [[version]] = await session.rows('SHOW server_version_num');
  const wanted = Math.max(context.desiredSplits, Math.ceil(bytes / context.maxSplitBytes));
  const count = Number(version) < FIRST_VERSION_WITH_PAGE_SCANS ? 1 : Math.min(wanted, pages);
  const bounds = fractions(count).map((fraction) => `(${Math.round(fraction * pages)},0)`);
  return { ranges: between('page', bounds), bytes };
}

/** Cuts at quantiles, so that any type with an order will do, and gaps in the keys do no harm. */
export async function cutByKey(session: Session, rows: Selection, column: string, count: number): Promise<Cut> {
  const quantiles = `percentile_disc($${rows.params.length + 1}::float8[]) WITHIN GROUP (ORDER BY ${quote(column)})`;
  const found = await session.rows(
    `SELECT total, bound FROM (SELECT count(*) AS total, ${quantiles} AS bounds FROM ${rows.sql}) summary
     LEFT JOIN unnest(bounds) WITH ORDINALITY AS cuts (bound, place) ON true ORDER BY place`,
    [...rows.params, fractions(count)],
  );
  const bounds = new Set(found.flatMap(([, bound]) => bound ?? []));
  return { ranges: between('key', [...bounds]), bytes: Number(found[0][0]) * GUESSED_ROW_BYTES };
}

/** The rows that are in a range. Those with no key are in the first. */
export function within(rows: Selection, { by, from, to }: Range, keyColumn: string | undefined): Selection {
  if (from === undefined && to === undefined) return rows;
  const column = by === 'page' ? 'ctid' : quote(keyColumn!);
  const params = [...rows.params];
  const tests = [
    from !== undefined && `${column} >= $${params.push(from)}`,
    to !== undefined && `${column} < $${params.push(to)}`,
  ];
  const nulls = by === 'key' && from === undefined ? ` OR ${column} IS NULL` : '';
  return { sql: `${rows.sql} WHERE ${tests.filter(Boolean).join(' AND ')}${nulls}`, params };
}

function fractions(count: number): number[] {
  return Array.from({ length: Math.max(0, count - 1) }, (_, index) => (index + 1) / count);
}

function between(by: Range['by'], bounds: readonly string[]): Range[] {
  return [undefined, ...bounds].map((from, index) => ({ by, from, to: bounds[index] }));
}
