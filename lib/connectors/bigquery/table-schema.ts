import { Fault } from '../../base/fault';
import { Field, type Fields, isNested, type NumericType } from '../../schema/field';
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
  uuid: 'STRING',
  date: 'DATE',
  time: 'TIME',
} as const;

/** The columns of a new table. */
export function tableFields(fields: Fields): TableField[] {
  return columnsOf(fields).map(({ name, field }) => tableField(name, field));
}

function tableField(name: string, { type, isNullable }: Field): TableField {
  const mode = isNullable ? 'NULLABLE' : 'REQUIRED';
  if (type.kind === 'row') return { name, type: 'RECORD', mode, fields: tableFields(type.fields) };
  if (type.kind === 'map') return tableField(name, entriesField(type.key, type.value));
  if (type.kind === 'timestamp') return { name, type: type.utc ? 'TIMESTAMP' : 'DATETIME', mode };
  if (type.kind === 'numeric') return { name, ...numericColumn(name, type), mode };
  if (type.kind === 'uint64') return { name, type: 'NUMERIC', precision: '20', scale: '0', mode };
  if (type.kind !== 'array') return { name, type: SCALAR_TYPES[type.kind], mode };
  const { kind } = type.item.type;
  if (kind !== 'array' && kind !== 'map') return { ...tableField(name, type.item), mode: 'REPEATED' };
  throw new Fault(`The field ${name} is an array of ${kind}s, which BigQuery cannot hold.`, {
    hint: `Wrap the inner ${kind} in a field.row().`,
  });
}

/** BigQuery has no maps, and by custom holds one as a repeated record of a key and a value. */
export function entriesField(key: Field, value: Field): Field {
  return new Field({ kind: 'array', item: new Field({ kind: 'row', fields: { key, value } }) });
}

/** The digits that each type holds before the point and after it. BIGNUMERIC also holds some numbers of 39 digits. */
export const DIGITS: Readonly<Record<string, readonly [number, number]>> = { NUMERIC: [29, 9], BIGNUMERIC: [38, 38] };

function numericColumn(name: string, { precision, scale }: NumericType): Omit<TableField, 'name'> {
  const [type] =
    Object.entries(DIGITS).find(([, [before, after]]) => precision - scale <= before && scale <= after) ?? [];
  if (type) return { type, precision: String(precision), scale: String(scale) };
  throw new Fault(`The field ${name} has more digits than BigQuery, which holds 38 on each side of the point.`);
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
  if (type.kind === 'map' && column.type !== 'JSON') return hasShape(entriesField(type.key, type.value), column);
  if (column.mode === 'REPEATED') return type.kind === 'array' && hasShape(type.item, { ...column, mode: undefined });
  if (column.type === 'JSON') return isNested(type) || type.kind === 'string';
  if (!column.fields) return !isNested(type);
  return type.kind === 'row' && Boolean(matchColumns(type.fields, column.fields, `The record ${column.name}`));
}
