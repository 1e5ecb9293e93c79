import { Fault } from '../../base/fault';
import { refuseExtraFields } from '../../schema/conformity';
import type { Fields } from '../../schema/field';
import { canBeEmpty } from '../../schema/from-text';
import { describeValue, quoted } from '../../schema/mismatch';
import { isPlainObject } from '../../schema/plain-object';
import { anyWriter, type CellWriter, fieldWriter } from './cell-writers';
import { columnNames, listed, matchColumns } from '../../schema/names';
import { exactWriter, writeNothing } from './generated-writer';
import type { CsvSettings } from './options';
import type { RowBuffer } from './row-buffer';

type Row = Readonly<Record<string, unknown>>;

/** With no schema, a writer is generated once this many rows in a run have added no column. */
const SETTLED_ROWS = 64;

export interface RowWriter {
  /** Writes a cell for each column. If it throws, the caller drops the cells. */
  readonly write: (row: Row) => void;
  /** The columns so far. New ones are added at the end. */
  readonly columns: () => readonly string[];
  /** A column in which `""` reads back the same as the empty cell that this row has there, or -1. */
  readonly quotableColumn: (row: Row) => number;
}

/** The columns, where the options fix them. */
export function fixedColumns({ header, fields }: CsvSettings): readonly string[] | undefined {
  return typeof header === 'object' ? header : fields && columnNames(fields);
}

export function schemaRowWriter(fields: Fields, out: RowBuffer, settings: CsvSettings): RowWriter {
  const columns = fixedColumns(settings) ?? [];
  const entries = Object.entries(fields);
  const matches = matchColumns(columnNames(fields), columns);
  const homeless = entries.filter((_, index) => matches[index].length !== 1).map(([name]) => name);
  const members = columns.map(
    (_, column) => entries[matches.findIndex(([match]) => match === column)] as (typeof entries)[number] | undefined,
  );
  const names = members.map((member) => member?.[0] ?? '');
  const writers = members.map((member) =>
    member ? fieldWriter(member[1], `Field ${member[0]}`, out, settings) : (): void => out.null(),
  );
  const writeExact = members.every((member) => member !== undefined)
    ? exactWriter(members.map(([name, field]) => ({ name, field, keepsEmpty: field.isNullable })))
    : writeNothing;
  return {
    write(row: Row): void {
      if (homeless.length > 0) throw new Fault(`The header option has no column for ${listed(homeless)}.`);
      if (writeExact(row, out, writers)) return;
      for (let column = 0; column < names.length; column++) writers[column](row[names[column]]);
      refuseExtraFields(row, fields, 'Field ');
    },
    columns: () => columns,
    quotableColumn: (row) =>
      members.findIndex((member) => !member || !canBeEmpty(member[1]) || row[member[0]] !== null),
  };
}

/** Takes its columns from the rows. A row that lacks one gets a null there. */
export function openRowWriter(out: RowBuffer, settings: CsvSettings): RowWriter {
  const fixed = fixedColumns(settings);
  const writeCell = anyWriter(out, settings);
  let columns = fixed ?? [];
  let places = columns.map((name) => `Field ${name}`);
  let known = new Set(columns);
  let writeExact = writeNothing;
  let writers: CellWriter[] = [];
  let settledRows = 0;

  function settle(): void {
    const keepsEmpty = settings.nullValue !== undefined;
    writeExact = exactWriter(columns.map((name) => ({ name, field: undefined, keepsEmpty })));
    writers = places.map(
      (place) =>
        (value: unknown): void =>
          writeCell(value, place),
    );
  }

  function writeRest(row: Row, written: number): void {
    const added = Object.keys(row).filter((key) => !known.has(key));
    if (fixed && added.length > 0) {
      throw new Fault(`Field ${quoted(added[0])} is not among the names in the header option.`);
    }
    const all = added.length > 0 ? [...columns, ...added] : columns;
    if (all.length === 0) throw new Fault('A row with no fields cannot be written as CSV.');
    for (let column = written; column < all.length; column++) {
      writeCell(Object.hasOwn(row, all[column]) ? row[all[column]] : null, places[column] ?? `Field ${all[column]}`);
    }
    if (added.length === 0) return;
    [columns, places, known] = [all, all.map((name) => `Field ${name}`), new Set(all)];
    [writeExact, settledRows] = [writeNothing, 0];
  }

  return {
    write(row: Row): void {
      if (row.constructor !== Object && !isPlainObject(row) && !Array.isArray(row)) row = plainRow(row);
      if (writeExact(row, out, writers)) return;
      if (++settledRows === SETTLED_ROWS) settle();
      let column = 0;
      for (const key in row) {
        if (column === columns.length || key !== columns[column]) return writeRest(row, column);
        writeCell(row[key], places[column++]);
      }
      if (column < columns.length || column === 0) writeRest(row, column);
    },
    columns: () => columns,
    quotableColumn: (row) => (settings.nullValue === undefined ? 0 : columns.findIndex((name) => row[name] === '')),
  };
}

/** An instance may keep its data where no key shows it. */
function plainRow(instance: Row): Row {
  const row: unknown = typeof instance.toJSON === 'function' ? (instance as { toJSON(): unknown }).toJSON() : undefined;
  if (typeof row === 'object' && row !== null && isPlainObject(row)) return row as Row;
  throw notARow(instance);
}

export function notARow(element: unknown): Fault {
  return new Fault(`csv() writes plain objects, but got ${describeValue(element)}.`, {
    hint: 'Map each element to an object with a property for each column.',
  });
}
