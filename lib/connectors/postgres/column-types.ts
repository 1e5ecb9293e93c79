import type { Field } from '../../schema/field';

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
