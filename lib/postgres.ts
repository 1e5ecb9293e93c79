export type { PostgresQueryOptions, PostgresTableOptions } from './connectors/postgres/options';
export { postgres } from './connectors/postgres/postgres';
