import { PipelineError } from '../base/errors';
import { parseBytes } from '../base/quantity';
import { encodingNamed } from './encoding';
import { isSchema } from '../schema/field';
import { describeValue } from '../schema/mismatch';
import { isValidator } from '../schema/validator';

/** The options for writing a table: a folder of files, which may be divided among `name=value` folders. */
export interface TableOptions {
  /** Writing: the fields that name the folders, from the outermost. */
  readonly partitionBy?: readonly string[];
  /** Writing: what happens to the rows that the table has. The default is `'replace'`, and a stream appends. */
  readonly mode?: 'replace' | 'replace-partitions' | 'append';
  /** Writing: about how large a file of a table may get, in bytes or as `'64M'`. The default is 256 MiB. */
  readonly fileSize?: number | string;
}

/** What all sources of files take. */
export interface PathOptions {
  /** Reading: a field that gets the path of each record's file. A schema must have it, as a string. */
  readonly fileColumn?: string;
}

export interface TableSettings {
  /** With their credentials. */
  readonly paths: readonly string[];
  readonly fileColumn: string | undefined;
  readonly partitionBy: readonly string[] | undefined;
  readonly mode: TableOptions['mode'];
  readonly fileBytes: number;
}

/** The options that all text formats take. */
export interface FileOptions extends PathOptions {
  /** Reading: how many lines to skip at the top of each file. */
  readonly skipLines?: number;
  /** Reading: the encoding of files with no byte-order mark, such as `'windows-1252'`. The default is UTF-8. */
  readonly encoding?: string;
  /** Reading: the longest record, in bytes. The default is 64 MiB, and the most is 256 MiB. */
  readonly maxRecordBytes?: number;
  /** Writing: how many files to write. The path must have a `*`. */
  readonly shards?: number;
  /** Writing: by default, a name that ends in `.gz` or `.zst` is compressed, and any other is not. */
  readonly compression?: 'gzip' | 'zstd' | 'none';
  /** Writing: what ends each record. The default is `'\n'`. */
  readonly newline?: '\n' | '\r\n';
}

export interface FileSettings extends TableSettings {
  /** The paths as they may be shown, with no credentials. */
  readonly path: string;
  readonly label: string;
  readonly skipLines: number;
  readonly encoding: string | undefined;
  readonly maxRecordBytes: number;
  readonly shards: number | undefined;
  readonly compression: FileOptions['compression'];
  readonly newline: string;
}

/** What an option must be: a test, and the same in words. */
export type Rule = readonly [test: (value: unknown) => boolean, expected: string];

const MIB = 1024 * 1024;

export const BOOLEAN: Rule = [(value): boolean => typeof value === 'boolean', 'true or false'];
export const STRING: Rule = [(value): boolean => typeof value === 'string', 'a string'];
export const SCHEMA: Rule = [
  (value): boolean => isSchema(value) || isValidator(value),
  'made by schema({...}), or a Standard Schema validator',
];

export function integer(least: number, most: number): Rule {
  const test = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
  return [test, most === Infinity ? `an integer, ${least} or more` : `an integer from ${least} to ${most}`];
}

export function isNameList(value: unknown): value is string[] {
  return (
    Array.isArray(value) && value.every((name) => typeof name === 'string') && new Set(value).size === value.length
  );
}

export const TABLE_RULES: Readonly<Record<keyof TableOptions, Rule>> = {
  partitionBy: [
    (value): boolean => isNameList(value) && !value.includes(''),
    "distinct names of fields, as in ['day']",
  ],
  mode: [
    (value): boolean => ['replace', 'replace-partitions', 'append'].includes(value as string),
    "'replace', 'replace-partitions' or 'append'",
  ],
  fileSize: [(value): boolean => (parseBytes(value) ?? 0) >= MIB, "a size of 1 MiB or more, such as '64M'"],
};

export const FILE_RULES: Readonly<Record<keyof FileOptions, Rule>> = {
  skipLines: integer(0, Infinity),
  encoding: [
    (value): boolean => typeof value === 'string' && encodingNamed(value) !== undefined,
    "an encoding such as 'utf-8', 'utf-16le' or 'windows-1252'",
  ],
  maxRecordBytes: integer(1, 256 * MIB),
  shards: integer(1, 99_999),
  compression: [(value): boolean => ['gzip', 'zstd', 'none'].includes(value as string), "'gzip', 'zstd' or 'none'"],
  newline: [(value): boolean => value === '\n' || value === '\r\n', "'\\n' or '\\r\\n'"],
  fileColumn: STRING,
};

export function tableSettings(paths: readonly string[], options: PathOptions & TableOptions): TableSettings {
  const { fileColumn, partitionBy, mode, fileSize } = options;
  return { paths, fileColumn, partitionBy: partitionBy?.slice(), mode, fileBytes: parseBytes(fileSize) ?? 256 * MIB };
}

/** `hidesValues` is for options among which a credential may have been put in the wrong place. */
export function checkOptions(
  connector: string,
  options: unknown,
  rules: Readonly<Record<string, Rule>>,
  { hidesValues = false } = {},
): void {
  if (typeof options !== 'object' || options === null) {
    throw new PipelineError(`${connector}() takes an object of options, but got ${describeValue(options)}.`);
  }
  for (const [name, value] of Object.entries(options) as [string, unknown][]) {
    if (!Object.hasOwn(rules, name)) {
      throw new PipelineError(`${connector}() has no option ${name}. It takes ${Object.keys(rules).join(', ')}.`);
    }
    const [test, expected] = rules[name];
    if (value !== undefined && !test(value)) {
      const actual = hidesValues ? '' : `, but is ${describeValue(value)}`;
      throw new PipelineError(`The ${name} of ${connector}() must be ${expected}${actual}.`);
    }
  }
}

/** `path` must be fit to be shown. */
export function checkFileOptions(
  connector: string,
  path: string,
  options: Pick<FileOptions, 'shards'>,
  rules: Readonly<Record<string, Rule>>,
): void {
  if (typeof options !== 'object' || options === null || isSchema(options) || isValidator(options)) {
    throw new PipelineError(`${connector}() takes an object of options after its path. A schema goes in { schema }.`);
  }
  checkOptions(connector, options, rules);
  if ((options.shards ?? 1) > 1 && !path.includes('*')) {
    throw new PipelineError(`To write ${options.shards} shards, put a * in the name of ${path}.`);
  }
}
