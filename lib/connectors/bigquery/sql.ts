import { fullName, type Table, type TableField, type TableReference } from './resources';

export function selectAll(reference: TableReference, table: Table, columns: readonly TableField[]): string {
  const filter = everyPartition(table);
  return `SELECT ${namesOf(columns)} FROM ${quote(fullName(reference))}${filter ? ` WHERE ${filter}` : ''}`;
}

/** One statement, and so atomic. The source has the target's columns. */
export function replaceAll(target: TableReference, table: Table, source: TableReference): string {
  const [names, filter] = [namesOf(table.schema!.fields!), everyPartition(table, 'old.')];
  return (
    `MERGE ${quote(fullName(target))} AS old USING ${quote(fullName(source))} ON FALSE ` +
    `WHEN NOT MATCHED BY SOURCE${filter ? ` AND (${filter})` : ''} THEN DELETE ` +
    `WHEN NOT MATCHED THEN INSERT (${names}) VALUES (${names})`
  );
}

/** For a table that requires a filter on its partitions: one that all rows pass. */
function everyPartition(table: Table, alias: string = ''): string | undefined {
  const { timePartitioning: byTime, rangePartitioning: byRange } = table;
  if (!table.requirePartitionFilter && !byTime?.requirePartitionFilter) return undefined;
  const field = (byTime ?? byRange)?.field;
  const column = alias + (field === undefined ? '_PARTITIONTIME' : quote(field));
  return `${column} IS NULL OR ${column} >= ${byTime ? "'0001-01-01'" : -(2n ** 63n)}`;
}

function namesOf(columns: readonly TableField[]): string {
  return columns.map(({ name }) => quote(name)).join(', ');
}

function quote(name: string): string {
  return `\`${name.replace(/[\\`]/g, '\\$&')}\``;
}
