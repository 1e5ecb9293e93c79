import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { rowSink } from './table/table-sink';
import { fileSource } from './file-source';
import { CSV_RULES, type CsvOptions, csvSettings, usualDelimiter } from '../../formats/csv/options';
import { fileSettings } from './settings';
import { csvReading } from '../../formats/csv/reading';
import { csvWriting } from '../../formats/csv/writing';

export type { CsvOptions };

/**
 * Rows of a CSV or TSV file, to read or write. A `schema` finds its columns by name, and checks and types each cell.
 *
 * @example
 * const Title = schema({ tconst: field.string(), startYear: field.int32().nullable() });
 * p.read(csv('title.basics.tsv.gz', { schema: Title, quote: false, nullValue: '\\N' }));
 */
export function csv<Row>(
  path: string | readonly string[],
  options: CsvOptions & { readonly schema: Schema<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** CSV whose rows a Standard Schema validator is given as records of strings. */
export function csv<Row>(
  path: string | readonly string[],
  options: CsvOptions & { readonly schema: Validator<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** CSV with no schema, in which cells that hold the `nullValue` are read as null. */
export function csv(
  path: string | readonly string[],
  options: CsvOptions & { readonly schema?: undefined; readonly nullValue: string },
): Source<Record<string, string | null>> & Sink<object>;
/** CSV with no schema. It reads records of strings, and writes the properties of any plain object. */
export function csv(
  path: string | readonly string[],
  options?: CsvOptions & { readonly schema?: undefined },
): Source<Record<string, string>> & Sink<object>;
export function csv(
  path: string | readonly string[],
  options: CsvOptions & { readonly schema?: Schema | Validator } = {},
): Source<unknown> & Sink<never, never> {
  const settings = csvSettings(fileSettings('csv', path, options, CSV_RULES), options);
  const { header } = settings;
  const sink = rowSink(settings, {
    fields: settings.fields,
    ending: (settings.delimiter ?? usualDelimiter(settings.path)) === '\t' ? '.tsv' : '.csv',
    writing: (fields, inFolders) =>
      csvWriting({
        ...settings,
        fields,
        header: typeof header === 'object' ? header.filter((name) => !inFolders.includes(name)) : header,
      }),
  });
  return { [SOURCE]: fileSource(settings, csvReading(settings)), [SINK]: sink };
}
