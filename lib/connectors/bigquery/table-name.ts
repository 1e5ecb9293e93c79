import { Fault } from '../../base/fault';
import type { TableReference } from './resources';

// Only signs that BigQuery allows, none of which can end a quoted name in SQL or a segment of a URL.
const TABLE_NAME =
  /^(?:(?<projectId>(?:[a-z\d.-]+:)?[a-z\d-]+)[.:])?(?<datasetId>\w+)\.(?<tableId>[\p{L}\p{M}\p{N}\p{Pc}\p{Pd}\p{Zs}]+)$/u;

export async function parseTable(name: string, ownProject: () => Promise<string>): Promise<TableReference> {
  const parts = TABLE_NAME.exec(name)?.groups;
  if (!parts) throw new Fault('The table is not named as project.dataset.table or dataset.table.');
  return { projectId: parts.projectId ?? (await ownProject()), datasetId: parts.datasetId, tableId: parts.tableId };
}

export function fullName({ projectId, datasetId, tableId }: TableReference): string {
  return `${projectId}.${datasetId}.${tableId}`;
}

export function datasetPath({ projectId, datasetId }: TableReference): string {
  return `projects/${encodeURIComponent(projectId)}/datasets/${encodeURIComponent(datasetId)}`;
}

export function tablePath(table: TableReference): string {
  return `${datasetPath(table)}/tables/${encodeURIComponent(table.tableId)}`;
}
