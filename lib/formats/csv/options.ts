import { PipelineError } from '../../base/errors';
import { checkDateFormat } from '../../schema/date-format';
import { type Fields, isSchema } from '../../schema/field';
import type { Notation } from '../../schema/numbers';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { BOOLEAN, type FileOptions, type FileSettings, type Rule, SCHEMA, STRING } from '../options';

export interface CsvOptions extends FileOptions {
  /** One ASCII character. By default a reader detects `,`, `;`, tab or `|`; a writer uses a comma, or a tab for `.tsv`. */
  readonly delimiter?: string;
  /** The character around cells that hold delimiters or line breaks; `"` by default. With `false`, quotes are data. */
  readonly quote?: string | boolean;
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
  readonly nullValue: string | undefined;
  readonly header: boolean | readonly string[];
  readonly trim: boolean | undefined;
  readonly escapeFormulas: boolean;
  readonly unescapeFormulas: boolean;
  readonly bom: boolean;
}

export function isMark(value: unknown): boolean {
  if (typeof value !== 'string' || value.length !== 1) return false;
  return value > '\0' && value <= '\x7f' && !/[\r\n\p{L}\d]/u.test(value);
}

function isNameList(value: unknown): boolean {
  if (!Array.isArray(value) || value.length === 0) return false;
  return value.every((name) => typeof name === 'string') && new Set(value).size === value.length;
}

const MARK = 'one ASCII character that is no letter, digit or line break';

export const CSV_RULES: Readonly<Record<Exclude<keyof CsvOptions, keyof FileOptions> | 'schema', Rule>> = {
  schema: SCHEMA,
  delimiter: [isMark, MARK],
  quote: [(value): boolean => typeof value === 'boolean' || (isMark(value) && value !== ' '), `false, or ${MARK}`],
  nullValue: STRING,
  header: [(value): boolean => typeof value === 'boolean' || isNameList(value), 'a boolean, or distinct names'],
  dateFormat: STRING,
  decimalComma: BOOLEAN,
  thousandsSeparator: [
    (value): boolean => typeof value === 'string' && /^[,. ']$/.test(value),
    `one of , . ' or a space`,
  ],
  trim: BOOLEAN,
  escapeFormulas: BOOLEAN,
  unescapeFormulas: BOOLEAN,
  bom: BOOLEAN,
};

export function csvSettings(file: FileSettings, options: CsvOptions & { schema?: Schema | Validator }): CsvSettings {
  const { schema, delimiter, nullValue, header = true, dateFormat, decimalComma, thousandsSeparator } = options;
  const quote = options.quote === undefined || options.quote === true ? '"' : options.quote;
  if (quote === delimiter) throw new PipelineError('The quote and the delimiter of csv() must differ.');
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
    nullValue,
    header: typeof header === 'boolean' ? header : [...header],
    dateFormat,
    decimalComma,
    thousandsSeparator,
    trim: options.trim,
    escapeFormulas: options.escapeFormulas ?? true,
    unescapeFormulas: options.unescapeFormulas ?? false,
    bom: options.bom ?? false,
  };
}

/** The delimiter for a file whose text does not show one. */
export function usualDelimiter(file: string): string {
  return /\.(?:tsv|tab)(?:\.gz)?$/i.test(file) ? '\t' : ',';
}
