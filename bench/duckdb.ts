// DuckDB is a peer, and also writes the Parquet inputs and checks the answers.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { JOBS, type JobName } from './catalogue';

/** Programs run in the data folder, so a relative path would break. */
export function programFrom(variable: string, fallback: string): string {
  const program = process.env[variable] || fallback;
  return program.includes('/') ? resolve(program) : program;
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Runs statements in `folder`, and returns the rows of the only query among them. */
export function runSql<Row>(sql: string, folder?: string): Row[] {
  const { error, status, stdout, stderr } = spawnSync(programFrom('DUCKDB', 'duckdb'), ['-bail', '-json', '-c', sql], {
    cwd: folder,
    env: { ...process.env, TZ: 'UTC' },
    encoding: 'utf8',
  });
  if (error) {
    const advice = 'Install duckdb-cli from conda-forge, and put it on PATH or name it in DUCKDB.';
    throw new Error(`The benchmark needs DuckDB (${error.message}). ${advice}`);
  }
  if (status !== 0) throw new Error(stderr.trim());
  // DuckDB 1.5 prints a result with no rows as `[{]`.
  return ['', '[{]'].includes(stdout.trim()) ? [] : JSON.parse(stdout);
}

/** A job's SQL with its options filled in. It ends in `to $output (format …);`. */
export function jobSql(job: JobName, scale: number): string {
  const options = JOBS[job].options?.(scale) ?? {};
  const sql = readFileSync(join(__dirname, 'peers', 'duckdb', `${job}.sql`), 'utf8');
  return sql.replace(/\$(\w+)/g, (whole, name: string) => String(options[name] ?? whole));
}
