import { Fault } from '../../base/fault';
import { type Field, isNested as holdsValues } from '../../schema/field';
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

export interface ColumnType {
  /** As SQL. */
  readonly sql: string;
  /** The same, or what a domain is based on. */
  readonly base: string;
  /** What stands between the items of an array of it: a comma, but for `box` a semicolon. */
  readonly delimiter: string;
}

export async function columnTypes(session: Session, { oid }: Relation): Promise<Map<string, ColumnType>> {
  const rows = await session.rows(
    `SELECT attname, format_type(atttypid, atttypmod), coalesce(nullif(typbasetype, 0), atttypid)::regtype, typdelim
     FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
     WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [oid],
  );
  return new Map((rows as string[][]).map(([name, sql, base, delimiter]) => [name, { sql, base, delimiter }]));
}

/** The table `$1`, with its partitions and children at every depth. */
const TREE = `WITH RECURSIVE tree (id) AS
  (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id)`;

/** The bytes of a table with its partitions and children, and the pages of the largest of them. */
export async function sizeOf(session: Session, { oid }: Relation): Promise<{ bytes: number; pages: number }> {
  const [[bytes, pages]] = await session.rows(
    `${TREE} SELECT sum(pg_table_size(id)), max(pg_relation_size(id)) / current_setting('block_size')::int FROM tree`,
    [oid],
  );
  return { bytes: Number(bytes), pages: Number(pages) };
}

/** The other tables whose rows a DELETE on this one would change, and why. */
export async function changedByDelete(session: Session, { oid }: Relation): Promise<string[]> {
  const rows = await session.rows(
    `${TREE} SELECT conrelid::regclass || ', by ON DELETE' FROM pg_constraint
     WHERE contype = 'f' AND confdeltype IN ('c', 'n', 'd') AND confrelid IN (TABLE tree) AND conrelid NOT IN (TABLE tree)
     UNION SELECT id::regclass || ', which inherits from it' FROM tree JOIN pg_class c ON c.oid = id
     WHERE id <> $1 AND NOT relispartition ORDER BY 1`,
    [oid],
  );
  return rows.flat() as string[];
}

/** False if row security applies to this role, unless its policies for DELETE are plainly `true`. */
export async function mayDeleteAll(session: Session, { oid }: Relation): Promise<boolean> {
  const [[may]] = await session.rows(
    `SELECT NOT row_security_active($1::oid) OR (bool_or(polpermissive AND is_true) AND bool_and(polpermissive OR is_true))
     FROM pg_policy, LATERAL (SELECT pg_get_expr(polqual, polrelid) IS NOT DISTINCT FROM 'true' AS is_true) policy
     WHERE polrelid = $1 AND polcmd IN ('d', '*')
       AND EXISTS (SELECT FROM unnest(polroles) AS id WHERE id = 0 OR pg_has_role(id, 'USAGE'))`,
    [oid],
  );
  return may === 't';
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
  uint64: 'numeric(20, 0)',
  uuid: 'uuid',
  date: 'date',
  row: 'jsonb',
  map: 'jsonb',
} as const;

/** Rows and maps are held as JSON, and so are arrays of arrays, since PostgreSQL's own must be rectangular. */
export function isNested({ type }: Field): boolean {
  return holdsValues(type.kind === 'array' ? type.item.type : type);
}

/** The type of a field's column in a new table. */
export function sqlType(field: Field): string {
  const { type } = field;
  if (isNested(field)) return 'jsonb';
  if (type.kind === 'numeric') return `numeric(${type.precision}, ${type.scale})`;
  if (type.kind === 'time' || type.kind === 'timestamp') {
    return `${type.kind}${type.utc ? 'tz' : ''}${type.unit === 'ms' ? '(3)' : ''}`;
  }
  return type.kind === 'array' ? `${sqlType(type.item)}[]` : SCALAR_TYPES[type.kind];
}
