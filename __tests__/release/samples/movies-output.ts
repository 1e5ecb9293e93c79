// Where movies.ts writes. A connector is loaded only when the output calls for it.
import { jsonl, type Schema, type Sink } from 'millrace';

/** `output` is a PostgreSQL URL, `bigquery://project.dataset.table`, a `.parquet` file, or else a JSONL file. */
export function movieSink<Movie>(output: string, table: string, schema: Schema<Movie>): Sink<Movie, keyof Movie> {
  if (/^postgres(ql)?:\/\//.test(output)) {
    const { postgres } = require('millrace/postgres') as typeof import('millrace/postgres');
    return postgres(output, { table, schema, mode: 'replace' });
  }
  if (output.startsWith('bigquery://')) {
    const { bigquery } = require('millrace/bigquery') as typeof import('millrace/bigquery');
    return bigquery({ table: output.slice('bigquery://'.length), schema, writeDisposition: 'WRITE_TRUNCATE' });
  }
  if (/\.parquet$/i.test(output)) {
    const { parquet } = require('millrace/parquet') as typeof import('millrace/parquet');
    return parquet(output, { schema });
  }
  return jsonl<Movie>(output);
}
