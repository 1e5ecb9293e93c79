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

/** What a table and those that are copied into it must have alike. */
export interface TableLayout {
  readonly schema?: { readonly fields?: readonly TableField[] };
  readonly timePartitioning?: object;
  readonly rangePartitioning?: object;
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
