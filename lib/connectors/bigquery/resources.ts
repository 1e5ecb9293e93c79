import { Fault } from '../../base/fault';

// The parts of BigQuery's REST resources that are used here.

export interface TableReference {
  readonly projectId: string;
  readonly datasetId: string;
  readonly tableId: string;
}

export interface TableField {
  readonly name: string;
  readonly type: string;
  readonly mode?: string;
  readonly scale?: string;
  readonly precision?: string;
  readonly fields?: readonly TableField[];
}

interface TimePartitioning {
  readonly field?: string;
  readonly expirationMs?: string;
  readonly requirePartitionFilter?: boolean;
}

/** What a table and those that are copied into it must have alike. */
export interface TableLayout {
  readonly schema?: { readonly fields?: readonly TableField[] };
  readonly timePartitioning?: TimePartitioning;
  readonly rangePartitioning?: { readonly field?: string };
  readonly clustering?: object;
  readonly encryptionConfiguration?: object;
}

export interface Table extends TableLayout {
  readonly type: string;
  readonly location?: string;
  readonly numRows?: string;
  readonly numBytes?: string;
  readonly lastModifiedTime?: string;
  readonly expirationTime?: string;
  readonly streamingBuffer?: object;
  readonly requirePartitionFilter?: boolean;
  readonly tableConstraints?: object;
}

export interface Row {
  readonly f: readonly { readonly v: unknown }[];
}

export interface RowPage {
  readonly rows?: readonly Row[];
  readonly pageToken?: string;
}

export interface Problem {
  readonly reason?: string;
  readonly message?: string;
}

export interface Job {
  readonly jobReference: { readonly jobId: string; readonly location?: string };
  readonly status: { readonly state: string; readonly errorResult?: Problem; readonly errors?: readonly Problem[] };
  readonly configuration: { readonly query?: { readonly destinationTable?: TableReference } };
  readonly statistics?: { readonly load?: { readonly outputRows?: string } };
}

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
