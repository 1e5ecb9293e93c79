export type { ParquetOptions } from './io/parquet/options';
export { parquet } from './io/parquet/parquet';
