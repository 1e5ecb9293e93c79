// How the stand-in for BigQuery takes rows in and hands them out. It keeps each scalar as the text that the API gives.

export interface Column {
  name: string;
  type: string;
  mode?: string;
  fields?: Column[];
}

export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

const FORMS: Record<string, RegExp> = {
  INTEGER: /^-?\d+$/,
  NUMERIC: /^-?\d+(\.\d+)?$/,
  BIGNUMERIC: /^-?\d+(\.\d+)?$/,
  BOOLEAN: /^(true|false)$/,
  BYTES: /^[\w+/]*=*$/,
  DATE: /^\d{4}-\d\d-\d\d$/,
  TIME: /^\d\d:\d\d:\d\d(\.\d{1,6})?$/,
  DATETIME: /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?$/,
  TIMESTAMP: /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?Z?$/,
};

const invalid = (message: string) => new ApiError(400, 'invalid', `Error while reading data: ${message}`);

export function loadRow(json: Record<string, any>, columns: Column[]): Record<string, unknown> {
  const stray = Object.keys(json).find((key) => !columns.some(({ name }) => name === key));
  if (stray) throw invalid(`No such field: ${stray}`);
  return Object.fromEntries(columns.map((column) => [column.name, loadValue(json[column.name] ?? null, column)]));
}

function loadValue(value: any, column: Column): unknown {
  if (column.mode === 'REPEATED')
    return (value ?? []).map((item: any) => loadValue(item, { ...column, mode: 'REQUIRED' }));
  if (value === null && column.mode === 'REQUIRED') throw invalid(`Missing required field: ${column.name}`);
  if (value === null) return null;
  if (column.fields) return loadRow(value, column.fields);
  if (column.type === 'JSON') return JSON.stringify(value);
  const text = String(value);
  if (FORMS[column.type]?.test(text) === false) throw invalid(`Could not convert ${text} to ${column.type}`);
  const micros = (/\.\d{3}(\d+)/.exec(text)?.[1] ?? '').padEnd(3, '0');
  return column.type === 'TIMESTAMP' ? String(BigInt(Date.parse(text)) * 1000n + BigInt(micros)) : text;
}

export function cellsOf(row: Record<string, any>, columns: Column[], inMicros: boolean): unknown {
  const cell = (value: any, column: Column): unknown => {
    if (Array.isArray(value)) return { v: value.map((item) => cell(item, column)) };
    if (value === null) return { v: null };
    if (column.fields) return { v: cellsOf(value, column.fields, inMicros) };
    return { v: column.type === 'TIMESTAMP' && !inMicros ? (value / 1e6).toExponential() : String(value) };
  };
  return { f: columns.map((column) => cell(row[column.name] ?? null, column)) };
}
