import type { Column, NumberColumn, RowColumn, TextColumn, ValueColumn } from './columns';
import type { Field, Fields } from './field';

/** The general way from columns to a row, which generated code is compared with. */
export function rowAt(fields: Fields, columns: readonly Column[], row: number): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields).map(([name, field], at) => [name, valueAt(field, columns[at], row)]),
  );
}

export function valueAt({ type }: Field, column: Column, row: number): unknown {
  if (column.nulls?.[row]) return null;
  switch (type.kind) {
    case 'string':
    case 'decimal': {
      const { texts, ids } = column as TextColumn;
      const at = ids ? ids[row] : row;
      return (texts.bytes as Buffer).toString('utf8', texts.starts[at], texts.ends[at]);
    }
    case 'row':
      return rowAt(type.fields, (column as RowColumn).columns, row);
    case 'array':
    case 'bytes':
      return (column as ValueColumn).valueAt(row);
    case 'datetime':
      return new Date((column as NumberColumn<Float64Array>).values[row]);
    case 'boolean':
      return (column as NumberColumn).values[row] === 1;
    default:
      return (column as NumberColumn).values[row];
  }
}
