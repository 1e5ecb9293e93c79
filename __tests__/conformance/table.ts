import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const PAGE = join(__dirname, '../../docs/clusters.md');
export const COLUMNS = ['direct', 'local', 'spark', 'portable', 'flink'] as const;
export type Column = (typeof COLUMNS)[number];
export type Outcome = 'yes' | 'refused' | 'no';

const cellsOf = (line: string) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim());
const TABLE = /^\| feature +\|.*\n\|[-| ]+\n((?:\|.*\n)*)/m;

/** The manual's capability table: for each title, a cell for each runner. */
export function readTable(): Map<string, string[]> {
  const rows = TABLE.exec(readFileSync(PAGE, 'utf8'))![1].split('\n').filter(Boolean).map(cellsOf);
  return new Map(rows.map(([title, ...cells]) => [title, cells]));
}

export function writeCell(titles: readonly string[], title: string, column: Column, outcome: Outcome): void {
  const table = readTable();
  const cell = (row: string, runner: Column) =>
    row === title && runner === column ? outcome : (table.get(row)?.[COLUMNS.indexOf(runner)] ?? '');
  const rows = [
    ['feature', ...COLUMNS.map((runner) => `\`${runner}\``)],
    ...titles.map((row) => [row, ...COLUMNS.map((runner) => cell(row, runner))]),
  ];
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  rows.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  const lines = rows.map((row) => `| ${row.map((text, at) => text.padEnd(widths[at])).join(' | ')} |\n`);
  writeFileSync(
    PAGE,
    readFileSync(PAGE, 'utf8').replace(TABLE, () => lines.join('')),
  );
}
