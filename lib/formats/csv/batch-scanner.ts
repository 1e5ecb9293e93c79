import type { Fields } from '../../schema/field';
import { canBeEmpty } from '../../schema/from-text';
import { CellColumn, countColumns, isListOfStrings } from '../batches/column';
import type { BatchScanner } from '../batches/parser';
import { batchRows, MAX_BATCH_BYTES, type Workspace } from '../batches/workspace';
import type { Member, Table } from './record-reader';
import { bytes as program } from './scanner.wasm';

interface ScannerFunctions {
  scan(length: number, capacity: number): number;
  locate(
    column: number,
    starts: number,
    ends: number,
    states: number,
    count: number,
    flags: number,
    nullWord: bigint,
    nullLength: number,
  ): void;
}

// The flags of `locate`. The first two say what a cell that holds the null value becomes; with neither it stays text.
const TO_NULL = 1;
const TO_UNUSUAL = 2;
const IS_TEXT = 4;
const TRIM = 8;
const UNESCAPE_FORMULAS = 16;
const UNDOUBLE_QUOTES = 32;

/** The scanner compares only so many bytes of a cell with the null value. */
const NULL_WORD_BYTES = 8;

export function csvScanner(table: Table, space: Workspace, wanted: Fields): BatchScanner {
  const { layout, settings, dialect } = table;
  const nullValue = Buffer.from(settings.nullValue ?? '');
  const nullWord = Buffer.concat([nullValue], NULL_WORD_BYTES).readBigInt64LE();
  const needed = table.members.filter((member) => Object.hasOwn(wanted, member.name) || canBeBad(member, table));
  const capacity = batchRows(countColumns(needed.map(({ field }) => field)));
  const columns = needed.map((member) => ({
    member,
    flags: flagsOf(member, table, nullValue.length),
    cells: new CellColumn(space, member.field, capacity),
  }));
  const firsts = space.allocate(capacity * 4);
  const { scan, locate } = space.instantiate<ScannerFunctions>(program, {
    delimiter: dialect.delimiter,
    quote: dialect.quote,
    width: layout.width,
    separators: space.allocate((MAX_BATCH_BYTES + 8) * 4),
    firsts,
    recordStarts: space.recordStarts,
    unusual: space.unusual,
  });

  function checkEmpty(column: number, count: number): void {
    const { words, bytes, unusual } = space;
    for (let row = 0; row < count; row++) {
      const entry = (words[(firsts >> 2) + row] >> 2) + column;
      if (words[entry + 1] - words[entry] > 1) bytes[unusual + row] = 1;
    }
  }

  return {
    capacity,
    columns: new Map(columns.map(({ member, cells }) => [member.name, cells])),
    scan(length: number): number {
      const count = scan(length, capacity);
      if (count === 0) return 0;
      for (const column of layout.empty ?? []) if (column < layout.width) checkEmpty(column, count);
      for (const { member, flags, cells } of columns) {
        cells.clear();
        locate(member.column, cells.starts, cells.ends, cells.states, count, flags, nullWord, nullValue.length);
        cells.parse(count, count, settings, member.read);
      }
      return count;
    },
  };
}

function staysText({ field }: Member): boolean {
  return field.type.kind === 'string' || isListOfStrings(field);
}

function canBeBad(member: Member, { settings }: Table): boolean {
  return !staysText(member) || (!member.field.isNullable && Boolean(settings.nullValue));
}

function flagsOf(member: Member, { layout, settings }: Table, nullLength: number): number {
  const isText = canBeEmpty(member.field);
  let flags = isText ? IS_TEXT : 0;
  if (member.field.isNullable && nullLength <= NULL_WORD_BYTES) flags |= TO_NULL;
  else if (!isText || nullLength > 0) flags |= TO_UNUSUAL;
  if (layout.trim) flags |= TRIM;
  if (settings.unescapeFormulas) flags |= UNESCAPE_FORMULAS;
  return staysText(member) ? flags | UNDOUBLE_QUOTES : flags;
}
