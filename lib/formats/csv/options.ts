import { PipelineError } from '../../base/errors';
import { checkDateFormat } from '../../schema/date-format';
import { type Fields, isSchema } from '../../schema/field';
import type { Notation } from '../../schema/numbers';
import { isIntegerKey } from '../../schema/plain-object';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import {
  BOOLEAN,
  type FileOptions,
  type FileSettings,
  isNameList,
  type Rule,
  TABLE_RULES,
  type TableOptions,
  SCHEMA,
  STRING,
} from '../options';

export interface CsvOptions extends FileOptions, TableOptions {
  /** One ASCII character. By default a reader detects `,`, `;`, tab or `|`; a writer uses a comma, or a tab for `.tsv`. */
  readonly delimiter?: string;
  /** The character around cells that hold delimiters or line breaks; `"` by default. With `false`, quotes are data. */
  readonly quote?: string | boolean;
  /** The character that comes before a quote inside a quoted cell, such as `'\\'`. By default such a quote is doubled. */
  readonly escape?: string;
  /** The character that starts the lines to skip, such as `'#'`. */
  readonly comment?: string;
  /** Whether a row of empty cells is a row. By default a reader skips it, and a writer puts `""` in it. */
  readonly keepEmptyRows?: boolean;
  /** The text of a null cell, such as `'\\N'`. By default it is the empty cell. */
  readonly nullValue?: string;
  /** Whether files start with a header (the default), or the names of the columns of files that need have none. */
  readonly header?: boolean | readonly string[];
  /** How the `datetime` fields of a schema are written, such as `'DD/MM/YYYY'`. */
  readonly dateFormat?: string;
  /** Whether numbers are written as `1,5`. */
  readonly decimalComma?: boolean;
  /** Reading: the mark between groups of digits, as in `1,234,567`. */
  readonly thousandsSeparator?: ',' | '.' | ' ' | "'";
  /** Reading: a symbol that may come before or after a number, such as `'$'`. `($5)` is then -5. */
  readonly currency?: string;
  /** Reading: whether `12.5%` is the number 0.125. */
  readonly percent?: boolean;
  /** Whether NaN and the infinities are numbers like any other. */
  readonly nonFinite?: boolean;
  /** Reading: whether to drop the spaces around cells that have no quotes. By default, only in files like `a, b, c`. */
  readonly trim?: boolean;
  /** Writing: whether to put `'` before text that a spreadsheet would run as a formula. The default is `true`. */
  readonly escapeFormulas?: boolean;
  /** Reading: whether to undo `escapeFormulas`. */
  readonly unescapeFormulas?: boolean;
  /** Writing: whether files start with a byte-order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean;
}

export interface CsvSettings extends FileSettings, Notation {
  readonly fields: Fields | undefined;
  readonly validator: Validator | undefined;
  readonly delimiter: string | undefined;
  readonly quote: string | false;
  readonly escape: string | undefined;
  readonly comment: string | undefined;
  readonly keepEmptyRows: boolean;
  readonly nullValue: string | undefined;
  readonly header: boolean | readonly string[];
  readonly trim: boolean | undefined;
  readonly escapeFormulas: boolean;
  readonly unescapeFormulas: boolean;
  readonly bom: boolean;
  /** Set for a file of a table: the fields that its path can fill. It may lack those, and any that are nullable. */
  readonly fromPath?: readonly string[];
}

export function isMark(value: unknown): boolean {
  if (typeof value !== 'string' || value.length !== 1) return false;
  return value > '\0' && value <= '\x7f' && !/[\r\n\p{L}\d]/u.test(value);
}

const MARK = 'one ASCII character that is no letter, digit or line break';

export const CSV_RULES: Readonly<Record<Exclude<keyof CsvOptions, keyof FileOptions> | 'schema', Rule>> = {
  schema: SCHEMA,
  delimiter: [isMark, MARK],
  quote: [(value): boolean => typeof value === 'boolean' || (isMark(value) && value !== ' '), `false, or ${MARK}`],
  escape: [(value): boolean => isMark(value) && value !== ' ', MARK],
  comment: [(value): boolean => isMark(value) && value !== ' ', MARK],
  keepEmptyRows: BOOLEAN,
  nullValue: STRING,
  header: [
    (value): boolean => typeof value === 'boolean' || (isNameList(value) && value.length > 0),
    'a boolean, or distinct names',
  ],
  dateFormat: STRING,
  decimalComma: BOOLEAN,
  thousandsSeparator: [
    (value): boolean => typeof value === 'string' && /^[,. ']$/.test(value),
    `one of , . ' or a space`,
  ],
  currency: [(value): boolean => typeof value === 'string' && !/[\d+\-()]/.test(value), "a symbol such as '$'"],
  percent: BOOLEAN,
  nonFinite: BOOLEAN,
  trim: BOOLEAN,
  escapeFormulas: BOOLEAN,
  unescapeFormulas: BOOLEAN,
  bom: BOOLEAN,
  ...TABLE_RULES,
};

export function csvSettings(file: FileSettings, options: CsvOptions & { schema?: Schema | Validator }): CsvSettings {
  const { schema, delimiter, nullValue, header = true, dateFormat, decimalComma, thousandsSeparator } = options;
  const quote = options.quote === undefined || options.quote === true ? '"' : options.quote;
  if (quote === delimiter) throw new PipelineError('The quote and the delimiter of csv() must differ.');
  const { comment } = options;
  // Other tools name the doubling of quotes in this way.
  const escape = options.escape === quote ? undefined : options.escape;
  if (escape && (!quote || escape === delimiter)) {
    throw new PipelineError('The escape of csv() works inside quotes: it needs a quote, and cannot be the delimiter.');
  }
  if (comment && [delimiter, quote].includes(comment)) {
    throw new PipelineError('The comment of csv() cannot be the delimiter or the quote.');
  }
  if (header === false && isSchema(schema)) checkOrderIsKnown(Object.keys(schema.fields));
  if ([delimiter, quote, '\n', '\r'].some((mark) => mark && nullValue?.includes(mark))) {
    throw new PipelineError('The nullValue of csv() cannot hold the delimiter, the quote or a line break.');
  }
  if (thousandsSeparator === (decimalComma ? ',' : '.')) {
    throw new PipelineError('The thousandsSeparator of csv() cannot also be the decimal mark: check decimalComma.');
  }
  if (dateFormat !== undefined) checkDateFormat(dateFormat);
  return {
    ...file,
    fields: isSchema(schema) ? schema.fields : undefined,
    validator: isSchema(schema) ? undefined : schema,
    delimiter,
    quote,
    escape,
    comment,
    keepEmptyRows: options.keepEmptyRows ?? false,
    nullValue,
    header: typeof header === 'boolean' ? header : [...header],
    dateFormat,
    decimalComma,
    thousandsSeparator,
    currency: options.currency,
    percent: options.percent,
    nonFinite: options.nonFinite ?? false,
    trim: options.trim,
    escapeFormulas: options.escapeFormulas ?? true,
    unescapeFormulas: options.unescapeFormulas ?? false,
    bom: options.bom ?? false,
  };
}

/** Names that count up from 0 or 1 say where their columns are. Other integers have lost their place in the schema. */
function checkOrderIsKnown(names: readonly string[]): void {
  const first = names[0] === '0' ? 0 : 1;
  if (names.length === 1 || !isIntegerKey(names[0]) || names.every((name, at) => name === String(first + at))) return;
  throw new PipelineError(
    `With header: false, csv() takes the columns in the order of the schema, but JavaScript moves a key such as ${names[0]} to the front of an object. Name the columns in their order instead, as in header: ['shop', '2024', '2023'].`,
  );
}

/** The delimiter for a file whose text does not show one. */
export function usualDelimiter(file: string): string {
  return /\.(?:tsv|tab)(?:\.gz|\.zstd?)?$/i.test(file) ? '\t' : ',';
}
