export type { ParquetOptions } from './formats/parquet/options';
export { parquet } from './connectors/files/parquet/parquet';
