import { generate } from '../../base/generate';
import { valueAt } from '../../schema/column-values';
import { hasTextColumn, hasValueColumn } from '../../schema/columns';
import { exactKindOf, holdsAll } from '../../schema/exact-fields';
import type { Field, Fields } from '../../schema/field';
import type { Exact } from '../../schema/values/exact';
import type { BatchEncoder } from '../format';
import { type OutputBytes, viewOf } from '../output-bytes';

/** How a text format writes each kind of value that a column holds. */
export interface CellOutput {
  putNull(): void;
  putNumber(value: number): unknown;
  putTime(time: number): void;
  /** A boolean, or the digits of an integer. */
  putLiteral(text: string): void;
  /** The text of a decimal, a date or a time. */
  putExact(value: Exact): void;
  /** `source` goes on for three bytes after `end`. */
  putUtf8(source: DataView, start: number, end: number, field: Field): void;
}

/** Whether rows with these fields can come as columns to a sink whose schema has the fields `own`, if it has one. */
export function takesColumns(own: Fields | undefined, fields: Fields): boolean {
  const takes = ([name, { type, isNullable }]: [string, Field]): boolean => {
    if (type.kind === 'row' || hasValueColumn(type)) return false;
    if (!own) return true;
    if (!Object.hasOwn(own, name) || (isNullable && !own[name].isNullable)) return false;
    return holdsAll(own[name].type, type) && !('format' in own[name].type && own[name].type.format !== undefined);
  };
  const entries = Object.entries(fields);
  return entries.length > 0 && entries.length === Object.keys(own ?? fields).length && entries.every(takes);
}

/** One cell of each row. */
export interface Cell {
  readonly field: Field;
  /** Which of a batch's columns holds it. Without one, it is null. */
  readonly place: number | undefined;
  /** Statements that come before it. */
  readonly opening?: string;
}

type Output = OutputBytes & CellOutput;
type EndRow = (start: number) => void;
type RowsWriter = (out: Output, cells: readonly Cell[], endRow: EndRow, ...batch: Parameters<BatchEncoder>) => number;

const MAX_WRITERS = 64;
/** By their source, so that what V8 has optimised for one task serves the next. */
const writers = new Map<string, RowsWriter>();

/** Adds rows to `out`. Only generated loops give a sink batches, so this may generate code too. */
export function batchEncoder(out: Output, cellsNow: () => readonly Cell[], endRow: EndRow): BatchEncoder {
  return (...batch) => {
    const cells = cellsNow();
    const source = writerSource(cells);
    if (writers.size === MAX_WRITERS) writers.clear();
    if (!writers.has(source)) writers.set(source, generate(source, { viewOf, valueAt })!);
    return { end: writers.get(source)!(out, cells, endRow, ...batch), waiting: out.length };
  };
}

function writerSource(cells: readonly Cell[]): string {
  const prelude: string[] = [];
  const statements = cells.map(({ field, place, opening = '' }, at) => {
    if (place === undefined) return `${opening} out.putNull();`;
    const hoist = (name: string, expression: string): string => {
      prelude.push(`const ${name}${at} = ${expression};`);
      return `${name}${at}`;
    };
    const [column, nulls] = [`columns[${place}]`, hoist('nulls', `columns[${place}].nulls`)];
    const put = putStatement(field, column, `cells[${at}].field`, hoist);
    return `${opening} if (${nulls} !== undefined && ${nulls}[row] !== 0) out.putNull(); else ${put}`;
  });
  return `function writeRows(out, cells, endRow, { columns }, row, to, fullBytes) {
  ${prelude.join('\n')}
  do {
    const start = out.length;
    ${statements.join('\n')}
    endRow(start);
  } while (++row < to && out.length < fullBytes);
  return row;
}`;
}

function putStatement(
  { type }: Field,
  column: string,
  field: string,
  hoist: (name: string, expression: string) => string,
): string {
  if (hasTextColumn(type)) {
    const [starts, ends] = ['starts', 'ends'].map((part) => hoist(part, `${column}.texts.${part}`));
    const [view, ids] = [hoist('view', `viewOf(${column}.texts.bytes)`), hoist('ids', `${column}.ids`)];
    return `{ const id = ${ids} ? ${ids}[row] : row; out.putUtf8(${view}, ${starts}[id], ${ends}[id], ${hoist('field', field)}); }`;
  }
  if (exactKindOf(type) !== undefined) return `out.putExact(valueAt(${hoist('field', field)}, ${column}, row));`;
  const values = hoist('values', `${column}.values`);
  if (type.kind === 'boolean') return `out.putLiteral(${values}[row] ? 'true' : 'false');`;
  if (type.kind === 'uint64') return `out.putLiteral(String(${values}[row]));`;
  if (type.kind !== 'int64') return `out.${type.kind === 'datetime' ? 'putTime' : 'putNumber'}(${values}[row]);`;
  // Most fit in their low half, and need no bigint.
  const halves = hoist('halves', `new Int32Array(${values}.buffer, ${values}.byteOffset, ${values}.length * 2)`);
  const low = `${halves}[2 * row]`;
  return `if (${halves}[2 * row + 1] === ${low} >> 31) out.putNumber(${low}); else out.putLiteral(String(${values}[row]));`;
}
