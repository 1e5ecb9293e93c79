export type { PostgresQueryOptions, PostgresTableOptions } from './io/postgres/options';
export { postgres } from './io/postgres/postgres';
