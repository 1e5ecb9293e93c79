import { type Fields, isSchema } from '../../schema/field';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import {
  BOOLEAN,
  checkFileOptions,
  FILE_RULES,
  integer,
  type PathOptions,
  type Rule,
  SCHEMA,
  TABLE_RULES,
  type TableOptions,
  type TableSettings,
  tableSettings,
} from '../options';
import type { DecimalSize } from './decimals';

export type Compression = 'snappy' | 'gzip' | 'zstd' | 'none';

export const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', zstd: 'ZSTD', none: 'UNCOMPRESSED' } as const;

export interface ParquetOptions extends PathOptions, TableOptions {
  /** Reading: cut timestamps to the millisecond, which is all that a Date holds. Otherwise a finer one is a bad row. */
  readonly dropSubMilliseconds?: boolean;
  /** Writing: the default is `'snappy'`. */
  readonly compression?: Compression;
  /** Writing: the digits of decimal fields, by name: `price`, `total.net`, `items[].price`. The default is 38 and 9. */
  readonly decimals?: Readonly<Record<string, DecimalSize>>;
  /** Writing: the most rows in a row group. The default is 100,000. */
  readonly rowGroupRows?: number;
  /** Writing: how many files to write. The path must have a `*`. */
  readonly shards?: number;
}

export type GivenOptions = ParquetOptions & { readonly schema?: Schema | Validator };

export interface ParquetSettings
  extends TableSettings, Required<Omit<ParquetOptions, 'shards' | keyof (PathOptions & TableOptions)>> {
  readonly path: string;
  readonly fields: Fields | undefined;
  readonly validator: Validator | undefined;
  readonly shards: number | undefined;
}

const MAX_PRECISION = 76;

const RULES: Readonly<Record<keyof GivenOptions, Rule>> = {
  schema: SCHEMA,
  dropSubMilliseconds: BOOLEAN,
  compression: [
    (value): boolean => Object.keys(CODECS).includes(value as string),
    "'snappy', 'gzip', 'zstd' or 'none'",
  ],
  decimals: [
    (value): boolean => typeof value === 'object' && value !== null && Object.values(value).every(isDecimalSize),
    `like { price: { precision: 10, scale: 2 } }, with a precision from 1 to ${MAX_PRECISION} and no larger a scale`,
  ],
  rowGroupRows: integer(1, 10_000_000),
  shards: FILE_RULES.shards,
  fileColumn: FILE_RULES.fileColumn,
  ...TABLE_RULES,
};

function isDecimalSize(size: Partial<DecimalSize> | null): boolean {
  const { precision = 0, scale = -1 } = size ?? {};
  return (
    [precision, scale].every(Number.isInteger) &&
    scale >= 0 &&
    Math.max(scale, 1) <= precision &&
    precision <= MAX_PRECISION
  );
}

export function parquetSettings(
  path: string,
  options: GivenOptions,
  paths: readonly string[] = [path],
): ParquetSettings {
  checkFileOptions('parquet', path, options, RULES);
  const { schema, shards } = options;
  return {
    path,
    ...tableSettings(paths, options),
    fields: isSchema(schema) ? schema.fields : undefined,
    validator: isSchema(schema) ? undefined : schema,
    dropSubMilliseconds: options.dropSubMilliseconds ?? false,
    compression: options.compression ?? 'snappy',
    decimals: options.decimals ?? {},
    rowGroupRows: options.rowGroupRows ?? 100_000,
    shards,
  };
}
