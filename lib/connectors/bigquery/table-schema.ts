import { Fault } from '../../base/fault';
import type { Field, Fields } from '../../schema/field';
import { columnsOf, missingColumn, type Column } from '../database';
import type { TableField } from './resources';

/** A field of ours, with the table's column for it. */
export interface Match extends Column {
  readonly column: TableField;
  /** Of the column, in its table or record. */
  readonly index: number;
}

const SCALAR_TYPES = {
  byte: 'INTEGER',
  int16: 'INTEGER',
  int32: 'INTEGER',
  int64: 'INTEGER',
  decimal: 'BIGNUMERIC',
  float: 'FLOAT',
  double: 'FLOAT',
  string: 'STRING',
  boolean: 'BOOLEAN',
  bytes: 'BYTES',
  datetime: 'TIMESTAMP',
} as const;

/** The columns of a new table. */
export function tableFields(fields: Fields): TableField[] {
  return columnsOf(fields).map(({ name, field }) => tableField(name, field));
}

function tableField(name: string, { type, isNullable }: Field): TableField {
  const mode = isNullable ? 'NULLABLE' : 'REQUIRED';
  if (type.kind === 'row') return { name, type: 'RECORD', mode, fields: tableFields(type.fields) };
  if (type.kind !== 'array') return { name, type: SCALAR_TYPES[type.kind], mode };
  if (type.item.type.kind !== 'array') return { ...tableField(name, type.item), mode: 'REPEATED' };
  throw new Fault(`The field ${name} is an array of arrays, which BigQuery cannot hold.`, {
    hint: 'Wrap the inner array in a field.row().',
  });
}

/** Finds each field's column, whatever its case, and checks at every depth that the two have the same shape. */
export function matchColumns(fields: Fields, columns: readonly TableField[], owner: string): Match[] {
  const names = columns.map(({ name }) => name);
  return columnsOf(fields).map((ours) => {
    const index = names.findIndex((name) => name.toLowerCase() === ours.name.toLowerCase());
    if (index < 0) throw missingColumn(owner, ours.name, names);
    const column = columns[index];
    if (!hasShape(ours.field, column)) {
      const type = `${column.mode === 'REPEATED' ? 'REPEATED ' : ''}${column.type}`;
      throw new Fault(`The field ${ours.key} is ${ours.field.type.kind}, but its column is ${type}.`);
    }
    return { ...ours, column, index };
  });
}

function hasShape({ type }: Field, column: TableField): boolean {
  if (column.mode === 'REPEATED') return type.kind === 'array' && hasShape(type.item, { ...column, mode: undefined });
  if (column.type === 'JSON') return type.kind === 'row' || type.kind === 'array' || type.kind === 'string';
  if (!column.fields) return type.kind !== 'row' && type.kind !== 'array';
  return type.kind === 'row' && Boolean(matchColumns(type.fields, column.fields, `The record ${column.name}`));
}
