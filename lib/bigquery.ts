export { bigquery } from './io/bigquery/bigquery';
export type { BigQueryQueryOptions, BigQueryTableOptions } from './io/bigquery/options';
