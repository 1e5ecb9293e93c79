export type { ParquetOptions } from './formats/parquet/options';
export { parquet } from './formats/parquet/parquet';
