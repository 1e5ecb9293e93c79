import { Fault } from '../../base/fault';
import type { Field } from '../../schema/field';
import type { TableOptions } from './options';
import type { Session } from './session';

/** The server cuts longer names short, which could make two of them one. */
const MAX_NAME_BYTES = 63;

/** The only way that a user's name gets into SQL. */
export function quote(name: string): string {
  if (name === '' || name.includes('\0') || Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw new Fault(`${JSON.stringify(name)} cannot be a name in PostgreSQL, where one has 1 to 63 bytes and no NUL.`);
  }
  return `"${name.replaceAll('"', '""')}"`;
}

export function quotePath(...names: readonly string[]): string {
  return names.map(quote).join('.');
}

/** The table's name, after that of its schema if there is one. */
export function tablePath(table: TableOptions['table']): readonly string[] {
  const path = typeof table === 'string' ? table.split('.') : table;
  if (path.length <= 2) return path;
  throw new Fault(`The table ${tableLabel(table)} has more than one dot.`, {
    hint: 'Write schema.table, or give a name with dots as [schema, table].',
  });
}

export function tableLabel(table: TableOptions['table']): string {
  return typeof table === 'string' ? table : table.join('.');
}

/** A table, a view or the like. */
export interface Relation {
  readonly oid: string;
  readonly schema: string;
  /** Quoted and qualified. */
  readonly sql: string;
  /** As `pg_class.relkind`: r for a table, p for a partitioned one, m for a materialised view. */
  readonly kind: string;
}

export async function findRelation(session: Session, path: readonly string[]): Promise<Relation | undefined> {
  const [row] = await session.rows(
    `SELECT c.oid, nspname, relname, relkind FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE c.oid = to_regclass($1)`,
    [quotePath(...path)],
  );
  if (!row) return undefined;
  const [oid, schema, name, kind] = row as string[];
  return { oid, schema, sql: quotePath(schema, name), kind };
}

/** Each column's type, as SQL. */
export async function columnTypes(session: Session, { oid }: Relation): Promise<Map<string, string>> {
  const rows = await session.rows(
    `SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute
     WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [oid],
  );
  return new Map(rows as [string, string][]);
}

/** The bytes of a table with its partitions and children, and the pages of the largest of them. */
export async function sizeOf(session: Session, { oid }: Relation): Promise<{ bytes: number; pages: number }> {
  const [[bytes, pages]] = await session.rows(
    `WITH RECURSIVE tree (id) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id)
     SELECT sum(pg_table_size(id)), max(pg_relation_size(id)) / current_setting('block_size')::int FROM tree`,
    [oid],
  );
  return { bytes: Number(bytes), pages: Number(pages) };
}

/** The other tables whose rows a DELETE on this one would change. */
export async function cascadesFrom(session: Session, { oid }: Relation): Promise<string[]> {
  const rows = await session.rows(
    `SELECT DISTINCT conrelid::regclass FROM pg_constraint
     WHERE contype = 'f' AND confrelid = $1 AND conrelid <> confrelid AND confdeltype IN ('c', 'n', 'd')`,
    [oid],
  );
  return rows.flat() as string[];
}

const SCALAR_TYPES = {
  byte: 'smallint',
  int16: 'smallint',
  int32: 'integer',
  int64: 'bigint',
  decimal: 'numeric',
  float: 'real',
  double: 'double precision',
  string: 'text',
  boolean: 'boolean',
  bytes: 'bytea',
  datetime: 'timestamptz',
} as const;

/** Rows are held as JSON, and so are arrays of arrays, since PostgreSQL's own must be rectangular. */
export function isNested({ type }: Field): boolean {
  return type.kind === 'row' || (type.kind === 'array' && ['row', 'array'].includes(type.item.type.kind));
}

/** The type of a field's column in a new table. */
export function sqlType(field: Field): string {
  const { type } = field;
  if (type.kind === 'row' || isNested(field)) return 'jsonb';
  return type.kind === 'array' ? `${sqlType(type.item)}[]` : SCALAR_TYPES[type.kind];
}
