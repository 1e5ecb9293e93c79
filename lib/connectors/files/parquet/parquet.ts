import { SINK, type Sink } from '../../../plan/sink';
import type { Source } from '../../../plan/source';
import type { Schema } from '../../../schema/schema';
import type { Validator } from '../../../schema/validator';
import { type GivenOptions, type ParquetOptions, parquetSettings } from '../../../formats/parquet/options';
import { parquetSource } from './source';
import { parquetWriting } from '../../../formats/parquet/writing/format';
import { checkedPaths, namesOf } from '../settings';
import { type RowFormat, rowSink } from '../table/table-sink';

/**
 * Rows of Parquet files, to read or write. Only the columns of the `schema` are read.
 *
 * @example
 * const Sale = schema({ id: field.int64(), price: field.decimal(), at: field.datetime() });
 * p.read(parquet('sales/*.parquet', { schema: Sale }));
 */
export function parquet<Row>(
  path: string | readonly string[],
  options: ParquetOptions & { readonly schema: Schema<Row> },
): Source<Row> & Sink<Row, keyof Row>;
/** Parquet to read, whose rows a Standard Schema validator is given with every column. */
export function parquet<Row>(
  path: string | readonly string[],
  options: ParquetOptions & { readonly schema: Validator<Row> },
): Source<Row>;
/** Parquet to read, with every column as the file has it. Writing takes a schema. */
export function parquet(
  path: string | readonly string[],
  options?: ParquetOptions & { readonly schema?: undefined },
): Source<Record<string, unknown>>;
export function parquet(path: string | readonly string[], options: GivenOptions = {}): Source<unknown> {
  const paths = checkedPaths('parquet', path);
  const settings = parquetSettings(namesOf(paths).address, options, paths);
  const decimals = Object.fromEntries(
    Object.entries(settings.decimals).filter(([name]) => !settings.partitionBy?.includes(name)),
  );
  const format: RowFormat<unknown> = {
    fields: settings.fields,
    ending: '.parquet',
    writing: (fields) => parquetWriting({ ...settings, fields, decimals }),
  };
  const sink = { [SINK]: rowSink({ ...settings, compression: undefined }, format) };
  return { ...parquetSource(settings), ...sink };
}
