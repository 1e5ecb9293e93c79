import { formatDuration } from '../../base/quantity';
import { isLive, type JobRecord } from './record';

function inWholeSeconds(milliseconds: number): string {
  return milliseconds < 500 ? '0 s' : formatDuration(Math.round(milliseconds / 1000) * 1000);
}

export function ago(time: string): string {
  return `${inWholeSeconds(Date.now() - Date.parse(time))} ago`;
}

/** For a driver that died, up to its last sign of life. */
export function timeRun(job: JobRecord): string {
  return inWholeSeconds((isLive(job) ? Date.now() : Date.parse(job.updatedAt)) - Date.parse(job.startedAt));
}

export function stateOf({ state, driver, exitCode, updatedAt }: JobRecord): string {
  if (state === 'died') return `died: its driver was killed or its machine stopped, after ${updatedAt}`;
  if (state === 'unknown') return `unknown: it was started on another machine or in another container (${driver.host})`;
  if (state === 'failed') return `failed, with exit code ${exitCode}`;
  return exitCode === undefined ? `${state}, as process ${driver.pid}` : state;
}

export function progressOf({ stages, stream }: JobRecord): string {
  if (stream) return `${stream.recordsRead} records`;
  return stages.length > 0 ? `${stages.filter(({ state }) => state === 'done').length}/${stages.length} stages` : '';
}

/** Aligned columns. A name may hold anything, so control characters are kept from the terminal. */
export function table(rows: readonly (readonly string[])[]): string {
  const plain = rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, ' ')));
  const widthOf = (column: number): number => Math.max(...plain.map((row) => row[column].length));
  const widths = plain[0].map((_, column) => widthOf(column));
  const lines = plain.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}
