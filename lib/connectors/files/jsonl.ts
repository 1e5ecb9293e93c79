import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import { checkDateFormat } from '../../schema/date-format';
import { isSchema } from '../../schema/field';
import { type Schema, schema as schemaOf } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { rowSink } from './table/table-sink';
import { fileSource } from './file-source';
import {
  BOOLEAN,
  type FileOptions,
  type Rule,
  SCHEMA,
  STRING,
  TABLE_RULES,
  type TableOptions,
} from '../../formats/options';
import { fileSettings } from './settings';
import { jsonlReading } from '../../formats/jsonl/reading';
import { jsonlWriting } from '../../formats/jsonl/writing';

export interface JsonlOptions extends FileOptions, TableOptions {
  /** How the `datetime` fields of a schema are written, such as `'DD/MM/YYYY'`. */
  readonly dateFormat?: string;
  /** Whether NaN and the infinities are numbers like any other, spelt as Python spells them. */
  readonly nonFinite?: boolean;
  /** Reading with no Millrace schema: what an integer past 2^53 becomes. The default, `'bigint'`, keeps its digits. */
  readonly bigIntegers?: 'bigint' | 'number';
}

const RULES: Readonly<Record<string, Rule>> = {
  schema: SCHEMA,
  dateFormat: STRING,
  nonFinite: BOOLEAN,
  ...TABLE_RULES,
  bigIntegers: [(value): boolean => value === 'bigint' || value === 'number', "'bigint' or 'number'"],
};

/**
 * One JSON value on each line, to read or write. A `schema` checks each and gives it a type.
 *
 * @example
 * p.read(jsonl('events/*.jsonl', { schema: Event })).write(jsonl('events.jsonl.gz'));
 */
export function jsonl<Row>(
  path: string | readonly string[],
  options: JsonlOptions & { readonly schema: Schema<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** JSON lines that a Standard Schema validator checks as they are read. */
export function jsonl<Row>(
  path: string | readonly string[],
  options: JsonlOptions & { readonly schema: Validator<Row> },
): Source<Row> & Sink<Row>;
/** JSON lines with no schema. Nothing checks that what is read is a `T`. */
export function jsonl<T = unknown>(
  path: string | readonly string[],
  options?: JsonlOptions & { readonly schema?: undefined },
): Source<T> & Sink<T>;
export function jsonl(
  path: string | readonly string[],
  options: JsonlOptions & { readonly schema?: Schema | Validator } = {},
): Source<unknown> & Sink<unknown> {
  const { schema, dateFormat, bigIntegers, nonFinite = false } = options;
  const settings = { ...fileSettings('jsonl', path, options, RULES), schema, dateFormat, bigIntegers, nonFinite };
  if (dateFormat !== undefined) checkDateFormat(dateFormat);
  return {
    [SOURCE]: fileSource(settings, jsonlReading(settings)),
    [SINK]: rowSink(settings, {
      fields: isSchema(schema) ? schema.fields : undefined,
      ending: '.jsonl',
      writing: (fields) => jsonlWriting({ ...settings, schema: fields && schemaOf(fields) }),
    }),
  };
}
