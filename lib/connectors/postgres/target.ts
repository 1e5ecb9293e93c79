import { Fault } from '../../base/fault';
import type { Field } from '../../schema/field';
import { columnsOf, missingColumn } from '../database';
import {
  changedByDelete,
  type ColumnType,
  columnTypes,
  findRelation,
  mayDeleteAll,
  quote,
  quotePath,
  type Relation,
  sqlType,
  tablePath,
} from './catalog';
import type { TableOptions } from './options';
import type { Session } from './session';

/** The table that a sink writes, as it was when the job began. */
export interface Target {
  /** Quoted and qualified. */
  readonly sql: string;
  readonly schema: string;
  readonly exists: boolean;
  /** Those that are written, in the schema's order. */
  readonly columns: readonly StagedColumn[];
}

interface StagedColumn {
  readonly name: string;
  /** In the staging table. */
  readonly type: string;
  /** The table's own type, if that is another. */
  readonly castTo?: string;
}

export async function inspectTarget(session: Session, options: TableOptions): Promise<Target> {
  const path = tablePath(options.table);
  const table = await findRelation(session, path);
  if (table) return inspectExisting(session, table, options);
  const schema = path.length === 2 ? path[0] : (await session.rows('SELECT current_schema()'))[0][0];
  if (schema === null) throw new Fault('No schema is on the search path.', { hint: 'Give the table as schema.table.' });
  const columns = columnsOf(options.schema.fields).map(({ name, field }) => ({ name, type: sqlType(field) }));
  return { sql: quotePath(schema, path.at(-1)!), schema, exists: false, columns };
}

async function inspectExisting(session: Session, table: Relation, { schema, mode }: TableOptions): Promise<Target> {
  if (!'rp'.includes(table.kind)) throw new Fault(`${table.sql} is not a table, and so cannot be written.`);
  if (mode === 'replace') await checkReplaceable(session, table);
  const types = await columnTypes(session, table);
  const columns = columnsOf(schema.fields).map(({ name, field }) => {
    if (!types.has(name)) throw missingColumn(table.sql, name, [...types.keys()]);
    return stagedColumn(name, field, types.get(name)!);
  });
  return { sql: table.sql, schema: table.schema, exists: true, columns };
}

/** COPY parses text where INSERT would convert a value, so some columns are staged in a type that takes our text. */
function stagedColumn(name: string, field: Field, { sql, base, delimiter }: ColumnType): StagedColumn {
  const ours = sqlType(field);
  const brackets = ours.endsWith('[]') ? '[]' : '';
  if (brackets && delimiter !== ',') return { name, type: 'text[]', castTo: sql };
  const rounds = /^(smallint|integer|bigint)(\[\])?$/.test(base) && /^(real|double|numeric)/.test(ours);
  return rounds ? { name, type: `numeric${brackets}`, castTo: sql } : { name, type: sql };
}

async function checkReplaceable(session: Session, table: Relation): Promise<void> {
  const others = await changedByDelete(session, table);
  if (others.length > 0) {
    throw new Fault(`Replacing the rows of ${table.sql} would also change ${others.join(', and ')}.`, {
      hint: "Use the mode 'upsert'.",
    });
  }
  if (await mayDeleteAll(session, table)) return;
  throw new Fault(`Row security may keep this role from deleting the old rows of ${table.sql}.`, {
    hint: "Give it a DELETE policy with USING (true), write as the table's owner, or use the mode 'upsert'.",
  });
}

/** Unlike with TRUNCATE, readers go on seeing the old rows. Other writers wait. */
export async function deleteAll(session: Session, { sql }: Target, options: TableOptions): Promise<void> {
  await session.rows(`LOCK ${sql} IN EXCLUSIVE MODE`);
  const table = (await findRelation(session, tablePath(options.table)))!;
  // Again, since a key or a policy may have come while the job ran.
  await checkReplaceable(session, table);
  await session.rows(`DELETE FROM ${sql}`);
  const [[mayLook]] = await session.rows(`SELECT has_any_column_privilege($1::oid, 'SELECT')`, [table.oid]);
  if (mayLook === 't' && (await session.rows(`SELECT FROM ${sql} LIMIT 1`)).length > 0) {
    throw new Fault(`A trigger or a rule keeps old rows in ${sql}, so they cannot be replaced.`);
  }
}

export function createStatement({ sql }: Target, options: TableOptions): string {
  const parts = columnsOf(options.schema.fields).map(
    ({ name, field }) => `${quote(name)} ${sqlType(field)}${field.isNullable ? '' : ' NOT NULL'}`,
  );
  if (options.key) parts.push(`PRIMARY KEY (${keyColumns(options).join(', ')})`);
  return `CREATE TABLE IF NOT EXISTS ${sql} (${parts.join(', ')})`;
}

/** `rows` is a FROM clause with the target's columns. */
export function insertStatement(target: Target, rows: string, options: TableOptions): string {
  const names = target.columns.map(({ name }) => quote(name));
  const values = target.columns.map(({ castTo }, at) => (castTo ? `${names[at]}::${castTo}` : names[at]));
  const insert = `INSERT INTO ${target.sql} (${names.join(', ')}) SELECT ${values.join(', ')} FROM ${rows}`;
  if (options.mode !== 'upsert') return insert;
  const key = keyColumns(options);
  const updates = names.filter((name) => !key.includes(name)).map((name) => `${name} = excluded.${name}`);
  const action = updates.length === 0 ? 'NOTHING' : `UPDATE SET ${updates.join(', ')}`;
  return `${insert} ON CONFLICT (${key.join(', ')}) DO ${action}`;
}

export function keyColumns({ key = [], schema }: TableOptions): string[] {
  return key.map((name) => quote(schema.fields[name].column ?? name));
}

export function jsonColumnsOf({ columns }: Target): string[] {
  return columns.filter(({ type }) => /^jsonb?$/.test(type)).map(({ name }) => name);
}

/** Call it in a transaction. IF NOT EXISTS does not see a table that another job has yet to commit. */
export async function createInTurn(session: Session, table: string, statement: string): Promise<void> {
  await session.rows('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [table]);
  await session.rows(statement);
}
