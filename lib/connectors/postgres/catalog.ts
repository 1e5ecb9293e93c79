import { quotePath } from './names';
import type { Session } from './session';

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
