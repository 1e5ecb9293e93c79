import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import { checkDateFormat } from '../../schema/date-format';
import { isSchema } from '../../schema/field';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { fileSink } from './writing/file-sink';
import { fileSource } from './file-source';
import { lineFormat } from '../../formats/line-format';
import { type FileOptions, type Rule, SCHEMA, STRING } from '../../formats/options';
import { fileSettings } from './settings';
import { lineHandlers } from '../../formats/jsonl/line-handler';
import { jsonlWriting } from '../../formats/jsonl/writing';

export interface JsonlOptions extends FileOptions {
  /** How the `datetime` fields of a schema are written, such as `'DD/MM/YYYY'`. */
  readonly dateFormat?: string;
  /** Reading with no Millrace schema: what an integer past 2^53 becomes. The default, `'bigint'`, keeps its digits. */
  readonly bigIntegers?: 'bigint' | 'number';
}

const RULES: Readonly<Record<string, Rule>> = {
  schema: SCHEMA,
  dateFormat: STRING,
  bigIntegers: [(value): boolean => value === 'bigint' || value === 'number', "'bigint' or 'number'"],
};

/**
 * One JSON value on each line, to read or write. A `schema` checks each and gives it a type.
 *
 * @example
 * p.read(jsonl('events/*.jsonl', { schema: Event })).write(jsonl('events.jsonl.gz'));
 */
export function jsonl<Row>(
  path: string,
  options: JsonlOptions & { readonly schema: Schema<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** JSON lines that a Standard Schema validator checks as they are read. */
export function jsonl<Row>(
  path: string,
  options: JsonlOptions & { readonly schema: Validator<Row> },
): Source<Row> & Sink<Row>;
/** JSON lines with no schema. Nothing checks that what is read is a `T`. */
export function jsonl<T = unknown>(
  path: string,
  options?: JsonlOptions & { readonly schema?: undefined },
): Source<T> & Sink<T>;
export function jsonl(
  path: string,
  options: JsonlOptions & { readonly schema?: Schema | Validator } = {},
): Source<unknown> & Sink<unknown> {
  const settings = fileSettings('jsonl', path, options, RULES);
  const { schema, dateFormat, bigIntegers } = options;
  if (dateFormat !== undefined) checkDateFormat(dateFormat);
  // Kept from split to split, so that shapes are learnt and optimised once.
  let handlerFor: ReturnType<typeof lineHandlers> | undefined;
  const reading = lineFormat<unknown>(settings, (output) =>
    (handlerFor ??= lineHandlers({ schema, dateFormat, bigIntegers }))(output),
  );
  return {
    [SOURCE]: fileSource(settings, reading),
    [SINK]: fileSink(settings, jsonlWriting(isSchema(schema) ? schema : undefined, dateFormat, settings.newline)),
  };
}
