import { generate } from '../../base/generate';
import type { Field } from '../../schema/field';
import type { CellWriter } from './cell-writers';
import type { RowBuffer } from './row-buffer';

export interface WrittenColumn {
  readonly name: string;
  /** Undefined with no schema. */
  readonly field: Field | undefined;
  /** As for `RowBuffer.text`. */
  readonly keepsEmpty: boolean;
}

/**
 * Writes a row that has just the columns, in their order, or returns false having written nothing. It hands all but
 * strings and numbers to `writers`, the plain twins of its cells.
 */
export type ExactWriter = (row: object, out: RowBuffer, writers: readonly CellWriter[]) => boolean;

/** V8 does not optimise a function much longer than this makes. */
const MAX_COLUMNS = 300;
const MAX_KEPT_WRITERS = 64;

/** Kept from task to task, so that V8 optimises each once. */
const kept = new Map<string, ExactWriter>();

export const writeNothing: ExactWriter = () => false;

export function exactWriter(columns: readonly WrittenColumn[]): ExactWriter {
  if (columns.length === 0 || columns.length > MAX_COLUMNS) return writeNothing;
  const source = rowTemplate(columns);
  const names = columns.map(({ name }) => name);
  const writer = kept.get(source) ?? generate<ExactWriter>(source, { names }) ?? writeNothing;
  if (kept.size === MAX_KEPT_WRITERS) kept.clear();
  kept.set(source, writer);
  return writer;
}

/** Names enter it only as string literals. */
function rowTemplate(columns: readonly WrittenColumn[]): string {
  return `(row, out, writers) => {
    let count = 0;
    for (const key in row) if (count === ${columns.length} || key !== names[count++]) return false;
    if (count !== ${columns.length}) return false;
    let value;
    ${columns.map(cellTemplate).join('\n')}
    return true;
  }`;
}

function cellTemplate({ name, field, keepsEmpty }: WrittenColumn, index: number): string {
  const place = JSON.stringify(`Field ${name}`);
  const text = `if (typeof value === 'string') out.text(value, ${keepsEmpty}, ${place}); else`;
  const number = `if (Number.isFinite(value)) out.number(value, ${place}); else`;
  const int32 = `if (typeof value === 'number' && (value | 0) === value) out.number(value | 0, ${place}); else`;
  const byKind: Partial<Record<Field['type']['kind'], string>> = { string: text, double: number, int32 };
  const usual = field ? (byKind[field.type.kind] ?? '') : `${text} ${number}`;
  return `value = row[${JSON.stringify(name)}]; ${usual} writers[${index}](value);`;
}
