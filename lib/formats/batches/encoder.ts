import type { Column, NumberColumn, TextColumn } from '../../schema/columns';
import type { Field, Fields } from '../../schema/field';
import type { BatchEncoder } from '../format';
import { type OutputBytes, viewOf } from '../output-bytes';

/** How a text format writes each kind of value that a column holds. */
export interface CellOutput {
  putNull(): void;
  putNumber(value: number): unknown;
  putTime(time: number): void;
  /** A boolean, or the digits of an integer. */
  putLiteral(text: string): void;
  /** `source` goes on for three bytes after `end`. */
  putUtf8(source: DataView, start: number, end: number, field: Field): void;
}

export type RowWriter = (row: number) => void;

/** Whether rows with these fields can come as columns to a sink whose schema has the fields `own`, if it has one. */
export function takesColumns(own: Fields | undefined, fields: Fields): boolean {
  const takes = ([name, { type, isNullable }]: [string, Field]): boolean => {
    if (['array', 'row', 'bytes'].includes(type.kind)) return false;
    if (!own) return true;
    if (!Object.hasOwn(own, name) || (isNullable && !own[name].isNullable)) return false;
    return own[name].type.kind === type.kind && !('format' in own[name].type && own[name].type.format !== undefined);
  };
  const entries = Object.entries(fields);
  return entries.length > 0 && entries.length === Object.keys(own ?? fields).length && entries.every(takes);
}

/** Adds rows to `out` with the function that `writerFor` makes for each batch. */
export function batchEncoder(out: OutputBytes, writerFor: (columns: readonly Column[]) => RowWriter): BatchEncoder {
  return ({ columns }, from, to, fullBytes) => {
    const write = writerFor(columns);
    do write(from++);
    while (from < to && out.length < fullBytes);
    return { end: from, waiting: out.length };
  };
}

/** Writes a row's cell of one column. */
export function cellWriter(field: Field, column: Column, out: CellOutput): RowWriter {
  const write = presentWriter(field, column, out);
  const { nulls } = column;
  return nulls ? (row): void => (nulls[row] ? out.putNull() : write(row)) : write;
}

function presentWriter(field: Field, column: Column, out: CellOutput): RowWriter {
  if ('texts' in column) return textWriter(field, column, out);
  const { values } = column as NumberColumn<Float64Array>;
  switch (field.type.kind) {
    case 'boolean':
      return (row) => out.putLiteral(values[row] ? 'true' : 'false');
    case 'datetime':
      return (row) => out.putTime(values[row]);
    case 'int64': {
      // Most fit in their low half, and need no bigint.
      const halves = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
      return (row) => {
        const low = halves[2 * row];
        if (halves[2 * row + 1] === low >> 31) out.putNumber(low);
        else out.putLiteral(String(values[row]));
      };
    }
    default:
      return (row) => void out.putNumber(values[row]);
  }
}

function textWriter(field: Field, { ids, texts: { bytes, starts, ends } }: TextColumn, out: CellOutput): RowWriter {
  const source = viewOf(bytes as Buffer);
  return (row) => {
    const at = ids ? ids[row] : row;
    out.putUtf8(source, starts[at], ends[at], field);
  };
}
