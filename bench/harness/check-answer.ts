import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, JOBS, type JobName } from '../catalogue';
import type { Data } from '../data/make-data';
import { jobSql, literal, runSql } from '../duckdb';

// Well above the rounding of a float sum over millions of rows, and well below one row's share of it.
const RELATIVE_TOLERANCE = 1e-9;

interface Column {
  name: string;
  type: string;
}

/** Has DuckDB write the job's answer as Parquet, which keeps its types, unless the data folder has it already. */
function rightAnswer(job: JobName, { folder, scale }: Data): string {
  const sql = jobSql(job, scale);
  const path = join(folder, 'answers', `${job}-${createHash('sha1').update(sql).digest('hex').slice(0, 8)}.parquet`);
  if (!existsSync(path)) {
    const draft = `${path}.${process.pid}`;
    mkdirSync(join(folder, 'answers'), { recursive: true });
    runSql(
      sql.replace(/\$output \(.*\)/, () => `${literal(draft)} (format parquet)`),
      folder,
    );
    renameSync(draft, path);
  }
  return `read_parquet(${literal(path)})`;
}

function describe(table: string): Column[] {
  return runSql(`select column_name as name, column_type as type from (describe from ${table})`);
}

function isNested({ type }: Column): boolean {
  return /^(STRUCT|MAP)|\]$/.test(type);
}

function isFraction(column: Column): boolean {
  return /^(DOUBLE|FLOAT)$/.test(column.type);
}

/** One type for each kind of value, so that 1.5 is not rounded to match an integer, nor a time cut to match a day. */
function comparable(column: Column, isText: boolean): string {
  const { name, type } = column;
  if (isNested(column)) return `"${name}"${isText ? '::json' : ''}::${type} as "${name}"`;
  const common =
    /INT|DOUBLE|FLOAT/.test(type) && type !== 'INTERVAL' ? 'double' : type.replace(/^(DATE|TIMESTAMP).*/, 'timestamp');
  return `"${name}"::${common} as "${name}"`;
}

/** The output as a table, and the lists of column names that its rows have. Text formats give every cell as text. */
function readOutput(
  output: string,
  { output: format, isPartitioned }: Job,
  columns: Column[],
): { table: string; headers: string[][] } {
  // Spark, Flink and Beam's Python SDK write a folder of parts.
  const path = literal(
    statSync(output).isDirectory() ? join(output, isPartitioned ? '**/*.parquet' : 'part-*') : output,
  );
  if (format === 'jsonl') {
    const lines = `read_ndjson_objects(${path})`;
    const structure = JSON.stringify(Object.fromEntries(columns.map(({ name }) => [name, 'varchar'])));
    return {
      table: `(select unnest(from_json(json, ${literal(structure)})) from ${lines})`,
      headers: runSql<{ keys: string[] }>(`select distinct json_keys(json) as keys from ${lines}`).map(
        ({ keys }) => keys,
      ),
    };
  }
  const table = {
    parquet: `read_parquet(${path})`,
    csv: `read_csv(${path}, all_varchar = true, header = true, skip = 0, delim = ',', quote = '"', escape = '"', allow_quoted_nulls = false)`,
    txt: `read_csv(${path}, auto_detect = false, delim = '\t', quote = '', escape = '', columns = {line: 'varchar'})`,
  }[format];
  return { table, headers: [describe(table).map(({ name }) => name)] };
}

/** Sorts both sides and compares them row by row. Only fractions get a tolerance. */
function differingRow(views: string, columns: Column[]): string | undefined {
  const order = columns
    .toSorted((a, b) => Number(isFraction(a)) - Number(isFraction(b)))
    .map(({ name }) => `"${name}"`);
  const matches = columns.map((column) => {
    const [found, wanted] = [`found."${column.name}"`, `wanted."${column.name}"`];
    const close = `coalesce(abs(${found} - ${wanted}) <= abs(${wanted}) * ${RELATIVE_TOLERANCE}, false)`;
    return `(${found} is not distinct from ${wanted}${isFraction(column) ? ` or ${close}` : ''})`;
  });
  const [row] = runSql<{ found: string | null; wanted: string }>(`${views}
    select to_json(first(found))::varchar as found, to_json(first(wanted))::varchar as wanted
    from (from actual order by ${order}) found positional join (from expected order by ${order}) wanted
    where not (${matches.join(' and ')})`);
  return row.found === null ? undefined : `it has the row ${row.found} where DuckDB has ${row.wanted}`;
}

function findDifference(job: JobName, data: Data, output: string): string | undefined {
  const { output: format, sequence } = JOBS[job];
  const answer = rightAnswer(job, data);
  const columns = describe(answer);
  const { table, headers } = readOutput(output, JOBS[job], columns);
  const names = String(columns.map(({ name }) => name).sort());
  const wrongHeader = headers.find((header) => String(header.toSorted()) !== names);
  if (wrongHeader) return `it has the columns ${wrongHeader.toSorted()}, not ${names}`;

  const views = `
    create view actual as select ${columns.map((column) => comparable(column, format !== 'parquet'))} from ${table};
    create view expected as select ${columns.map((column) => comparable(column, false))} from ${answer};`;
  // Sums of hashes compare millions of rows without sorting them.
  const place = sequence ? `hash(row_number() over (), ${sequence.map((name) => `"${name}"`)})` : '0';
  const digest = (view: string): string => `
    select count(*) as rows, sum(cells)::varchar as cells, sum(place)::varchar as places
    from (select hash(*columns(*)) as cells, ${place} as place from ${view})`;
  const [actual, expected] = runSql<Record<string, unknown>>(
    `${views} ${digest('actual')} union all ${digest('expected')}`,
  );
  if (actual.rows !== expected.rows) return `it has ${actual.rows} rows, not ${expected.rows}`;
  const row = actual.cells === expected.cells ? undefined : differingRow(views, columns);
  return row ?? (actual.places === expected.places ? undefined : `its rows are not in DuckDB's order of ${sequence}`);
}

/** Throws, naming the difference, unless `output` holds the rows that DuckDB gets for the job. */
export function checkAnswer(job: JobName, data: Data, output: string): void {
  const difference = findDifference(job, data, output);
  if (difference) throw new Error(`Wrong answer to ${job}: ${difference}.`);
}
