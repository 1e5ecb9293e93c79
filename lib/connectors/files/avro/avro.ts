import { CODECS, type Compression } from '../../../formats/avro/codecs';
import { avroWriting } from '../../../formats/avro/format';
import { FULL_NAME } from '../../../formats/avro/writing';
import {
  checkFileOptions,
  FILE_RULES,
  type PathOptions,
  type Rule,
  SCHEMA,
  TABLE_RULES,
  type TableOptions,
  tableSettings,
} from '../../../formats/options';
import { SINK, type Sink } from '../../../plan/sink';
import type { Source } from '../../../plan/source';
import { isSchema } from '../../../schema/field';
import type { Schema } from '../../../schema/schema';
import type { Validator } from '../../../schema/validator';
import { oneOf } from '../../option-rules';
import { checkedPaths, namesOf } from '../settings';
import { rowSink } from '../table/table-sink';
import { avroSource } from './source';

export interface AvroOptions extends PathOptions, TableOptions {
  /** Writing: the default is `'deflate'`, which every reader has. */
  readonly compression?: Compression;
  /** Writing: the full name of the record, such as `'com.example.Order'`. The default is `'Row'`. */
  readonly name?: string;
  /** Writing: how many files to write. The path must have a `*`. */
  readonly shards?: number;
}

type GivenOptions = AvroOptions & { readonly schema?: Schema | Validator };
type Path = string | readonly string[];

export const RECORD_NAME: Rule = [
  (value): boolean => typeof value === 'string' && FULL_NAME.test(value),
  "a name such as 'com.example.Order'",
];

const RULES: Readonly<Record<keyof GivenOptions, Rule>> = {
  schema: SCHEMA,
  compression: oneOf(...Object.keys(CODECS)),
  name: RECORD_NAME,
  shards: FILE_RULES.shards,
  fileColumn: FILE_RULES.fileColumn,
  ...TABLE_RULES,
};

/**
 * Rows of Avro container files, to read or write. Each file is read by its own schema, into the fields of this one.
 *
 * @example
 * const Order = schema({ id: field.int64(), total: field.numeric({ precision: 12, scale: 2 }) });
 * p.read(avro('orders/*.avro', { schema: Order }));
 */
export function avro<Row>(
  path: Path,
  options: AvroOptions & { readonly schema: Schema<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** Avro to read, whose rows a Standard Schema validator is given with every column. */
export function avro<Row>(path: Path, options: AvroOptions & { readonly schema: Validator<Row> }): Source<Row>;
/** Avro to read, with every column as the file has it. Writing takes a schema. */
export function avro(
  path: Path,
  options?: AvroOptions & { readonly schema?: undefined },
): Source<Record<string, unknown>>;
export function avro(path: Path, options: GivenOptions = {}): Source<unknown> {
  const paths = checkedPaths('avro', path);
  const { address } = namesOf(paths);
  checkFileOptions('avro', address, options, RULES);
  const { schema, shards, compression = 'deflate', name = 'Row' } = options;
  const [fields, validator] = isSchema(schema) ? [schema.fields] : [undefined, schema];
  const settings = tableSettings(paths, options);
  const sink = rowSink(
    { ...settings, shards },
    { fields, ending: '.avro', writing: (inFiles) => avroWriting(inFiles, { path: address, compression, name }) },
  );
  const both = { ...avroSource({ ...settings, fields, validator }), [SINK]: sink };
  return both;
}
