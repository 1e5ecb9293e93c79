import { isUtf8 } from 'node:buffer';
import { Fault } from '../../base/fault';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { Field, type Fields } from '../../schema/field';
import { canBeEmpty, textParser } from '../../schema/from-text';
import { mismatch, NULLABLE_HINT, quoted } from '../../schema/mismatch';
import { withoutFields } from '../../schema/names';
import { setOwn } from '../../schema/plain-object';
import type { RecordReader } from '../batches/parser';
import { CR, LF } from '../line-breaks';
import { rejectEncoding } from '../line-format';
import { unescapeCells } from './escapes';
import { unescapeFormula } from '../../schema/formulas';
import { commentHint, quoteHint, STRAY_TEXT, TITLE_HINT } from './hints';
import type { CsvLayout } from './layout';
import type { CsvSettings } from './options';
import {
  cellText,
  type CsvRecord,
  type Dialect,
  dialectOf,
  MAX_COLUMNS,
  NONE,
  recordAt,
  recordsOf,
  skippedAs,
  type Unescaped,
  wasQuoted,
} from './records';

/** One property of the rows, and the column that it comes from. */
export interface Member {
  readonly name: string;
  readonly column: number;
  readonly field: Field;
  /** Reads any cell, or throws a fault. `unescaped` is its text, if it holds an escape. */
  readonly read: (bytes: Buffer, start: number, end: number, unescaped?: string) => unknown;
}

/** How the records of one file become rows. */
export interface Table {
  readonly layout: CsvLayout;
  readonly settings: CsvSettings;
  readonly dialect: Dialect;
  readonly fields: Fields;
  readonly members: readonly Member[];
}

export function tableOf(layout: CsvLayout, settings: CsvSettings): Table {
  const dialect = dialectOf(layout.delimiter, settings);
  const text = new Field({ kind: 'string' }, settings.nullValue !== undefined);
  const entries =
    layout.names?.map((name): [string, Field] => [name, text]) ??
    Object.entries(withoutFields(settings.fields ?? {}, layout.absent));
  const members = entries.map(([name, field], index) => ({
    name,
    column: layout.columns?.[index] ?? index,
    field,
    read: cellReader(field, `Column ${field.column ?? name}`, { ...settings, trim: layout.trim }, dialect),
  }));
  return { layout, settings, dialect, members, fields: Object.fromEntries(entries) };
}

function cellReader(field: Field, place: string, settings: CsvSettings, dialect: Dialect): Member['read'] {
  const { nullValue = '', trim, unescapeFormulas } = settings;
  const parse = textParser(field, settings, place);
  const isText = canBeEmpty(field);
  return (bytes, start, end, unescaped) => {
    const isQuoted = wasQuoted(bytes, start, dialect);
    let text = unescaped ?? cellText(bytes, start, end, dialect);
    if (!isText || (trim && !isQuoted)) text = text.trim();
    // Quotes keep text from being null. A number or a date has no such use for them.
    const isNull = isText ? text === nullValue && !isQuoted : text === '' || text === nullValue.trim();
    if (isNull && field.isNullable) return null;
    if (isNull && (text !== '' || !isText)) {
      throw mismatch(place, field, text === '' ? 'nothing' : `the null value ${quoted(text)}`, NULLABLE_HINT);
    }
    return parse(unescapeFormulas ? unescapeFormula(text) : text);
  };
}

export class CsvRecordReader implements RecordReader {
  readonly #table: Table;
  readonly #output: Pick<SourceOutput<unknown>, 'emit' | 'reject' | 'skip'>;
  #unescaped: { readonly chunk: Buffer; readonly texts: Unescaped } | undefined;

  constructor(table: Table, output: Pick<SourceOutput<unknown>, 'emit' | 'reject' | 'skip'>) {
    this.#table = table;
    this.#output = output;
  }

  /** The scanner knows neither escapes nor comments. */
  usualLength(text: Buffer): number {
    const { escape, comment } = this.#table.dialect;
    const escapeAt = escape === NONE ? -1 : text.indexOf(escape);
    let at = comment === NONE ? -1 : text.indexOf(comment);
    while (at > 0 && text[at - 1] !== LF && text[at - 1] !== CR) at = text.indexOf(comment, at + 1);
    return Math.min(at < 0 ? text.length : at, escapeAt < 0 ? text.length : escapeAt);
  }

  async read(chunk: Buffer, start: number): Promise<number> {
    const { dialect, settings } = this.#table;
    const record = recordAt(chunk, start, dialect);
    if (record.end < 0 || record.end - start > settings.maxRecordBytes) return start;
    if (dialect.escape !== NONE && this.#unescaped?.chunk !== chunk) {
      this.#unescaped = { chunk, texts: await unescapeCells(chunk, recordsOf(chunk, start, dialect), dialect) };
    }
    await this.#emit(chunk, record);
    return record.next;
  }

  #emit(chunk: Buffer, record: CsvRecord): Wait {
    const { layout, settings, members } = this.#table;
    const { cells, width } = record;
    const skipped = skippedAs(chunk, record, layout.width);
    const isKept = settings.keepEmptyRows && record.end - record.start < width && this.#fits(width);
    if (skipped && !isKept) return void this.#output.skip(skipped);
    const bytes = chunk.subarray(record.start, record.end);
    if (!isUtf8(bytes)) return rejectEncoding(this.#output, bytes);
    const row = {};
    try {
      this.#checkShape(bytes, record);
      for (const { name, column, read } of members) {
        const start = cells[column * 2];
        setOwn(row, name, read(chunk, start, cells[column * 2 + 1], this.#unescaped?.texts.get(start)));
      }
    } catch (error) {
      const hint = commentHint(bytes, settings);
      return this.#output.reject(
        bytes.toString(),
        hint ? new Fault((error as Error).message, { ...(error as Fault), hint }) : (error as Error),
      );
    }
    return this.#output.emit(row);
  }

  #fits(width: number): boolean {
    const { layout } = this.#table;
    return width >= (layout.widths?.[0] ?? layout.width) && width <= (layout.widths?.[1] ?? layout.width);
  }

  #checkShape(bytes: Buffer, { cells, width, isMalformed }: CsvRecord): void {
    const { layout, settings } = this.#table;
    if (isMalformed) throw new Fault(STRAY_TEXT, { hint: quoteHint(bytes, settings), withoutData: STRAY_TEXT });
    if (width > MAX_COLUMNS)
      throw new Fault(`The record has ${width} cells, past the limit of ${MAX_COLUMNS} columns.`);
    if (!this.#fits(width)) {
      const columns = layout.widths?.[0] ?? layout.width;
      const message = `The record has ${width} ${width === 1 ? 'cell' : 'cells'}, but the file has ${columns} ${columns === 1 ? 'column' : 'columns'}.`;
      throw new Fault(message, { hint: this.#widthHint(bytes, width), code: 'wrong-width', withoutData: message });
    }
    const filled = layout.empty?.find((column) => cells[column * 2] !== cells[column * 2 + 1]);
    if (filled === undefined) return;
    throw new Fault(`Cell ${filled + 1} of the record is not empty, but its column has no name.`, {
      hint: 'Name the column in the header. If the cell belongs to the one before it, put both in one pair of quotes.',
    });
  }

  #widthHint(bytes: Buffer, width: number): string | undefined {
    const { layout, settings } = this.#table;
    if (layout.hint) return layout.hint;
    const { quote } = settings;
    const spansLines = bytes.includes(LF) || bytes.includes(CR);
    if (quote && bytes.includes(quote) && (width < layout.width || spansLines || bytes.includes(`\\${quote}`))) {
      return quoteHint(bytes, settings);
    }
    if (width < layout.width) return undefined;
    if (layout.width === 1) return TITLE_HINT;
    return quote
      ? 'A cell that holds the delimiter must be in quotes.'
      : 'If the file quotes its cells, leave out quote: false.';
  }
}
