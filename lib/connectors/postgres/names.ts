import { Fault } from '../../base/fault';
import type { TableOptions } from './options';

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
