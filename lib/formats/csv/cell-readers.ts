import { Field } from '../../schema/field';
import { canBeEmpty, textParser } from '../../schema/from-text';
import { mismatch, NULLABLE_HINT, quoted } from '../../schema/mismatch';
import { cellText, wasQuoted } from './cell-text';
import { unescapeFormula } from './formulas';
import type { CsvLayout } from './layout';
import type { CsvSettings } from './options';
import { dialectOf } from './scanner';

/** One property of the rows, and the column that it comes from. */
export interface CellReader {
  readonly name: string;
  readonly column: number;
  readonly field: Field;
  /** Reads any cell, or throws a fault. This is the definition, which generated code falls back on. */
  readonly read: (bytes: Buffer, start: number, end: number) => unknown;
}

export function cellReaders(layout: CsvLayout, settings: CsvSettings): CellReader[] {
  const text = new Field({ kind: 'string' }, settings.nullValue !== undefined);
  const members = layout.names?.map((name): [string, Field] => [name, text]) ?? Object.entries(settings.fields ?? {});
  return members.map(([name, field], index) => ({
    name,
    column: layout.columns?.[index] ?? index,
    field,
    read: reader(field, `Column ${field.column ?? name}`, layout, settings),
  }));
}

function reader(field: Field, place: string, layout: CsvLayout, settings: CsvSettings): CellReader['read'] {
  const { nullValue = '', trim, unescapeFormulas } = settings;
  const dialect = dialectOf(layout.delimiter, settings.quote);
  const parse = textParser(field, settings, place);
  const isText = canBeEmpty(field);
  return (bytes, start, end) => {
    const isQuoted = wasQuoted(bytes, start, dialect);
    let text = cellText(bytes, start, end, dialect);
    if (!isText || (trim && !isQuoted)) text = text.trim();
    // Quotes keep text from being null. A number or a date has no such use for them.
    const isNull = isText ? text === nullValue && !isQuoted : text === '' || text === nullValue;
    if (isNull && field.isNullable) return null;
    if (isNull && (text !== '' || !isText)) {
      throw mismatch(place, field, text === '' ? 'nothing' : `the null value ${quoted(text)}`, NULLABLE_HINT);
    }
    return parse(unescapeFormulas ? unescapeFormula(text) : text);
  };
}
