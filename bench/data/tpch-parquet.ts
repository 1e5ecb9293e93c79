import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Has Millrace convert the line items. The answer is still the one tallied as they were made, so it checks this too. */
export function writeTpchParquet(folder: string): Record<'q1-parquet', unknown> {
  const command = [join(__dirname, '../../bin/millrace.js'), 'run', join(__dirname, 'line-items-to-parquet.ts')];
  const flags = ['--input', join(folder, 'lineitem.csv'), '--output', join(folder, 'lineitem.parquet')];
  execFileSync(process.execPath, [...command, ...flags], { stdio: 'pipe' });
  return { 'q1-parquet': JSON.parse(readFileSync(join(folder, 'expected-tpch.json'), 'utf8')).q1 };
}
