import { execFileSync, spawnSync } from 'node:child_process';
import { describeWithProgram } from './describe-with';

const PROGRAM = process.env.DUCKDB || 'duckdb';

/** Runs statements in a fresh database, and returns the rows of the only query among them. */
export function duckdb(sql: string): any[] {
  const input = `${sql};`;
  const printed = execFileSync(PROGRAM, ['-bail', '-json'], { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return printed.trim() === '' ? [] : JSON.parse(printed);
}

/** Declares tests that need DuckDB. Without it they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithDuckdb(name: string, declare: () => void): void {
  const isInstalled = spawnSync(PROGRAM, ['--version'], { env: process.env }).status === 0;
  const absence = 'DuckDB is not installed. Put its duckdb on the PATH, or name it in DUCKDB.';
  describeWithProgram(isInstalled ? undefined : absence, name, declare);
}
