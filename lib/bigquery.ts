export { bigquery } from './connectors/bigquery/bigquery';
export type { BigQueryQueryOptions, BigQueryTableOptions } from './connectors/bigquery/options';
