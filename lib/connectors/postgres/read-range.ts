import { Fault } from '../../base/fault';
import { TransientFault } from '../../base/retry';
import { isExact } from '../../schema/values/exact';
import { columnsOf, emitRows, isQuery } from '../database';
import type { ReadContext } from '../custom/custom-reader';
import { quote } from './catalog';
import { rowDecoder, selectList } from './decode';
import type { ReadOptions } from './options';
import type { Server } from './server';
import { Connection, type Session, type TextRow } from './session';

/** The rows of one split. An end that is missing is open. */
export interface Range {
  readonly by: 'page' | 'key' | 'nothing';
  readonly from?: string;
  readonly to?: string;
}

/** Rows in a FROM clause. */
export interface Selection {
  readonly sql: string;
  readonly params: readonly unknown[];
}

export interface Restriction {
  readonly snapshot: string;
  /** As SQL. */
  readonly table?: string;
  /** The columns whose arrays, like `box[]`, have no commas between their items. */
  readonly oddArrays: readonly string[];
  readonly range: Range;
}

interface Reading {
  readonly name: string;
  readonly options: ReadOptions;
  readonly restriction: Restriction;
}

/** Leaves the planner only scans that give a table's rows in the order of their pages. */
const IN_PAGE_ORDER = `SELECT set_config(name, 'off', true)
  FROM unnest('{synchronize_seqscans,enable_indexscan,enable_indexonlyscan,enable_bitmapscan}'::text[]) AS name`;
const FETCH_CHARS = 2 ** 20;
const FIRST_FETCH_ROWS = 16;
const MOST_FETCH_ROWS = 4096;

export function selectionOf(options: ReadOptions, table: string | undefined): Selection {
  if (!isQuery(options)) return { sql: table!, params: [] };
  // The line break ends a comment on the query's last line.
  return {
    sql: `(${options.query.trimEnd().replace(/;$/, '')}\n) AS query`,
    params: (options.params ?? []).map(asParameter),
  };
}

/** The client would send a Decimal, a date or a time as JSON, in quotes. */
function asParameter(value: unknown): unknown {
  return Array.isArray(value) ? value.map(asParameter) : isExact(value) ? value.toString() : value;
}

/** Reads through a cursor, since COPY takes no parameters. */
export async function readRange(server: Server, reading: Reading, context: ReadContext<unknown>): Promise<void> {
  const { name, options, restriction } = reading;
  const { range, table, snapshot, oddArrays } = restriction;
  const columns = columnsOf(options.schema.fields);
  const decode = rowDecoder(columns);
  const { sql, params } = within(selectionOf(options, table), range, options.splitBy);
  const describe = (cells: TextRow): object => Object.fromEntries(columns.map((each, at) => [each.name, cells[at]]));
  let passed = 0;

  async function readRest(session: Session): Promise<void> {
    await joinSnapshot(session, snapshot);
    if (range.by === 'page') await session.rows(IN_PAGE_ORDER);
    await session.rows(
      `DECLARE split NO SCROLL CURSOR FOR SELECT ${selectList(columns, oddArrays)} FROM ${sql}`,
      params,
    );
    if (passed > 0) await session.rows(`MOVE FORWARD ${passed} IN split`);
    try {
      for await (const batch of fetchAll(session)) {
        await emitRows(batch, decode, describe, context);
        passed += batch.length;
      }
    } catch (error) {
      if (!(error instanceof TransientFault) || passed === 0 || range.by === 'page') throw error;
      throw new Fault(error.message, {
        hint: 'Some rows had been read, and a query may give them in another order next time. Run the job again.',
        cause: error.cause,
      });
    }
  }

  const connection = new Connection(server, { signal: context.signal });
  context.at(name);
  await connection.run(readRest).finally(() => connection.close());
}

/** The rows that are in a range. Those with no key are in the first. */
function within(rows: Selection, { by, from, to }: Range, keyColumn: string | undefined): Selection {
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

async function joinSnapshot(session: Session, snapshot: string): Promise<void> {
  await session.rows('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
  try {
    await session.rows(`SET TRANSACTION SNAPSHOT '${snapshot.replaceAll("'", "''")}'`);
  } catch (error) {
    if (error instanceof TransientFault) throw error;
    throw new Fault(`The snapshot that this job reads is gone. ${(error as Error).message}`, {
      hint: "The driver's connection was lost, or the URL leads to a pool or to several servers. Run the job again.",
    });
  }
}

/** Asks for each batch while the one before is used, and keeps batches small when rows are large. */
async function* fetchAll(session: Session): AsyncGenerator<TextRow[]> {
  let size = FIRST_FETCH_ROWS;
  for (let next = session.rows(`FETCH ${size} FROM split`); ;) {
    const batch = await next;
    if (batch.length < size) return yield batch;
    let chars = 1;
    for (const cells of batch) for (const cell of cells) chars += cell?.length ?? 0;
    size = Math.min(MOST_FETCH_ROWS, size * 8, Math.ceil((size * FETCH_CHARS) / chars));
    next = session.rows(`FETCH ${size} FROM split`);
    next.catch(() => {});
    yield batch;
  }
}
