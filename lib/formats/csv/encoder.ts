import { Fault } from '../../base/fault';
import { refuseExtraFields } from '../../schema/conformity';
import type { Field, Fields } from '../../schema/field';
import { ESCAPED_FORMULAS_COUNTER } from '../../schema/formulas';
import { canBeEmpty } from '../../schema/from-text';
import { describeValue, quoted } from '../../schema/mismatch';
import { columnNames, listed, matchColumns } from '../../schema/names';
import { isPlainObject } from '../../schema/plain-object';
import { batchEncoder, type Cell, takesColumns } from '../batches/encoder';
import type { BatchEncoder, Encoder } from '../format';
import type { CsvSettings } from './options';
import { RowBuffer } from './row-buffer';
import { anyWriter, fieldWriter, type ValueWriter } from './value-writers';

type Row = Readonly<Record<string, unknown>>;

/** The columns of a part. Its early rows lack the later ones if it `grew`. */
export interface CsvShape {
  readonly columns: readonly string[];
  readonly grew: boolean;
  /** Set if some rows were arrays, whose keys are places and not names. */
  readonly hasArrays?: true;
}

/** The columns, where the options fix them. */
function fixedColumns({ header, fields }: CsvSettings): readonly string[] | undefined {
  return typeof header === 'object' ? header : fields && columnNames(fields);
}

/** With no schema, it takes its columns from the rows. A row that lacks one gets a null there. */
export class CsvEncoder implements Encoder<unknown, CsvShape> {
  readonly #settings: CsvSettings;
  readonly #count: (counter: string, amount: number) => void;
  readonly #out: RowBuffer;
  /** For each column, the property that fills it, if one does, and how it is written. */
  readonly #keys: (string | undefined)[] = [];
  readonly #writers: ValueWriter[] = [];
  /** The fields for which the header option has no column. */
  readonly #homeless: readonly string[] = [];
  /** In a row of empty cells, a column in which `""` reads back the same, or -1. */
  readonly #quotable: number;
  #firstWidth = 0;
  #hasArrays: true | undefined;

  constructor(settings: CsvSettings, delimiter: string, count: (counter: string, amount: number) => void) {
    const { fields, quote, nullValue } = (this.#settings = settings);
    const out = (this.#out = new RowBuffer(settings, delimiter));
    const columns = fixedColumns(settings) ?? [];
    this.#count = count;
    let quotable = nullValue === '' ? -1 : 0;
    if (fields) {
      const names = Object.keys(fields);
      const matches = matchColumns(columnNames(fields), columns);
      const byColumn = new Map(matches.map(([column], index) => [column, names[index]]));
      this.#homeless = names.filter((_, index) => matches[index].length !== 1);
      this.#keys = columns.map((_, column) => byColumn.get(column));
      this.#writers = this.#keys.map((key) =>
        key === undefined ? (): void => out.putNull() : fieldWriter(fields[key], `Field ${key}`, out, settings),
      );
      const isNullableText = (field: Field): boolean => field.isNullable && canBeEmpty(field);
      quotable = nullValue ? 0 : this.#keys.findIndex((key) => key === undefined || !isNullableText(fields[key]));
    } else this.#addColumns(columns);
    this.#quotable = quote ? quotable : -1;
  }

  add(element: unknown): number {
    const out = this.#out;
    const { length: start, escaped } = out;
    const width = this.#keys.length;
    try {
      this.#putCells(this.#rowOf(element));
      this.#endRow(start);
    } catch (error) {
      [out.length, out.escaped] = [start, escaped];
      this.#keys.length = this.#writers.length = width;
      throw error;
    }
    return out.length;
  }

  batches(given: Fields): BatchEncoder | undefined {
    const { fields, header, quote, nullValue = '', dateFormat, keepEmptyRows } = this.#settings;
    const out = this.#out;
    const names = Object.keys(given);
    const hasColumns = fields
      ? this.#homeless.length === 0
      : typeof header !== 'object' || names.every((name) => header.includes(name));
    const mayRefuse =
      !quote ||
      !out.digitsAreSafe ||
      /^(?:true|false|NaN|-?Infinity)$/.test(nullValue) ||
      (this.#quotable < 0 && !keepEmptyRows);
    if (!hasColumns || mayRefuse || dateFormat !== undefined || !takesColumns(fields, given)) return undefined;
    const places = new Map<string | undefined, number>(names.map((name, place) => [name, place]));
    const cells = (): Cell[] => {
      if (!fields) this.#addColumns(this.#unknown(names));
      return this.#keys.map((key) => ({ field: fields?.[key!] ?? given[key!]?.nullable(), place: places.get(key) }));
    };
    return batchEncoder(out, cells, (start) => this.#endRow(start));
  }

  take(): Buffer {
    return this.#out.take();
  }

  finish(): CsvShape {
    if (this.#out.escaped > 0) this.#count(ESCAPED_FORMULAS_COUNTER, this.#out.escaped);
    const columns = fixedColumns(this.#settings) ?? (this.#keys as string[]);
    return { columns, grew: columns.length > this.#firstWidth, ...(this.#hasArrays && { hasArrays: true }) };
  }

  #rowOf(element: unknown): Row {
    if (typeof element === 'object' && element !== null) {
      if (element.constructor === Object || this.#settings.fields || isPlainObject(element)) return element as Row;
      if (Array.isArray(element)) {
        this.#hasArrays = true;
        return element as object as Row;
      }
      // An instance may keep its data where no key shows it.
      const { toJSON } = element as Row;
      const row: unknown = typeof toJSON === 'function' ? toJSON.call(element) : undefined;
      if (typeof row === 'object' && row !== null && isPlainObject(row)) return row as Row;
    }
    throw new Fault(`csv() writes plain objects, but got ${describeValue(element)}.`, {
      hint: 'Map each element to an object with a property for each column.',
    });
  }

  #putCells(row: Row): void {
    if (this.#homeless.length > 0) throw new Fault(`The header option has no column for ${listed(this.#homeless)}.`);
    const keys = this.#keys;
    const writers = this.#writers;
    let column = 0;
    // V8 reads properties fastest in such a loop, and most rows have the order of the columns.
    for (const key in row) {
      if (column === keys.length || key !== keys[column]) return this.#putRest(row, column);
      writers[column++](row[key]);
    }
    if (column < keys.length || column === 0) this.#putRest(row, column);
  }

  #putRest(row: Row, column: number): void {
    const { fields, header } = this.#settings;
    const added = fields ? [] : this.#unknown(Object.keys(row));
    if (typeof header === 'object' && added.length > 0) {
      throw new Fault(`Field ${quoted(added[0])} is not among the names in the header option.`);
    }
    this.#addColumns(added);
    if (this.#keys.length === 0) throw new Fault('A row with no fields cannot be written as CSV.');
    for (; column < this.#keys.length; column++) {
      const key = this.#keys[column];
      this.#writers[column](key !== undefined && (fields || Object.hasOwn(row, key)) ? row[key] : null);
    }
    if (fields) refuseExtraFields(row, fields, 'Field ');
  }

  #unknown(keys: readonly string[]): string[] {
    // A few columns are searched faster than a set is made.
    if (this.#keys.length < 32) return keys.filter((key) => !this.#keys.includes(key));
    const known = new Set(this.#keys);
    return keys.filter((key) => !known.has(key));
  }

  #addColumns(names: readonly string[]): void {
    for (const name of names) {
      this.#keys.push(name);
      this.#writers.push(anyWriter(`Field ${name}`, this.#out, this.#settings));
    }
  }

  #endRow(start: number): void {
    const { quote, keepEmptyRows } = this.#settings;
    const out = this.#out;
    // Readers skip a blank line and a row of delimiters, so such a row needs a pair of quotes.
    if (out.length - start === this.#keys.length && !keepEmptyRows) {
      if (this.#quotable < 0) {
        const remedy = quote ? "Set a nullValue, such as 'NULL'" : 'Leave out quote: false, set a nullValue';
        throw new Fault('Every cell of the row is empty, so it would read back as a blank line.', {
          hint: `${remedy}, or set keepEmptyRows: true both here and where the file is read.`,
        });
      }
      out.quoteEmptyCell(start + this.#quotable);
    }
    out.endRow();
    this.#firstWidth ||= this.#keys.length;
  }
}
