import type { JobName } from '../catalogue';
import { MILLRACE_ON_SPARK, millraceLabel } from './contender';
import type { Measurement } from './measure';
import { PEER_LABELS } from './peers';
import type { Results } from './race';
import { geometricMean, median } from './statistics';
import { MEMORY_MEASURE } from './tree-memory';

type Rows = [JobName, Results][];

interface Quantity {
  read(run: Measurement): number | undefined;
  decimals: number;
}

interface Ratio {
  heading: string;
  of: string;
  to: string;
}

const SECONDS: Quantity = { read: (run) => run.seconds, decimals: 2 };
const MEBIBYTES: Quantity = { read: (run) => run.peakBytes && run.peakBytes / 2 ** 20, decimals: 0 };

// NaN stands for a missing figure, so a ratio or a mean that depends on one is missing too.
function medianOf(results: Results, label: string, quantity: Quantity): number {
  const runs = results.get(label);
  return Array.isArray(runs) ? median(runs.flatMap((run) => quantity.read(run) ?? [])) : NaN;
}

function figure(value: number, decimals: number): string {
  return Number.isNaN(value) ? '–' : value.toFixed(decimals);
}

function markdownTable([headings, ...rows]: string[][]): string {
  const widths = headings.map((heading, column) =>
    Math.max(3, heading.length, ...rows.map((row) => row[column].length)),
  );
  const rule = widths.map((width, column) => '-'.repeat(width - 1) + (column === 0 ? '-' : ':'));
  return [headings, rule, ...rows]
    .map((row) => row.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]))))
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** Leaves out the columns of contenders that ran none of these jobs. */
function table(rows: Rows, quantity: Quantity, allLabels: string[], allRatios: Ratio[]): string {
  const labels = allLabels.filter((label) => rows.some(([, results]) => results.has(label)));
  const ratios = allRatios.filter(({ of, to }) => of !== to && labels.includes(of) && labels.includes(to));
  const ratioColumns = ratios.map(({ of, to }) =>
    rows.map(([, results]) => medianOf(results, of, quantity) / medianOf(results, to, quantity)),
  );
  const body = rows.map(([job, results], row) => [
    job,
    ...labels.map((label) =>
      results.get(label) === 'failed' ? 'failed' : figure(medianOf(results, label, quantity), quantity.decimals),
    ),
    ...ratioColumns.map((column) => figure(column[row], 2)),
  ]);
  if (rows.length > 1 && ratios.length > 0) {
    body.push([
      'geometric mean',
      ...labels.map(() => ''),
      ...ratioColumns.map((column) => figure(geometricMean(column), 2)),
    ]);
  }
  return markdownTable([['Job', ...labels, ...ratios.map((ratio) => ratio.heading)], ...body]);
}

/** The results as Markdown. `workers` is in ascending order, and ratios are for the last of them. */
export function report(rows: Rows, workers: number[]): string {
  const { duckdb, node, spark, floor, tsx } = PEER_LABELS;
  const [fewest, most] = [workers[0], workers[workers.length - 1]];
  const ours = workers.map(millraceLabel);
  const against = (peer: string): Ratio => ({ heading: `÷ ${peer}`, of: millraceLabel(most), to: peer });
  const speedUp = { heading: `Speed-up ${fewest}→${most}`, of: millraceLabel(fewest), to: millraceLabel(most) };
  const jobs = rows.filter(([job]) => job !== 'startup');
  const startup = rows.filter(([job]) => job === 'startup');

  const parts = [
    `"×N" is the number of workers. A "÷" column divides ${millraceLabel(most)} by that peer: below 1, Millrace wins.`,
  ];
  if (jobs.length > 0) {
    parts.push(
      'Whole-process wall time, in seconds. The floor is `wc -l` on the input: reading the bytes and counting lines.',
      table(jobs, SECONDS, [...ours, duckdb, node, spark, floor], [against(duckdb), against(node), speedUp]),
      `Memory, in MiB: ${MEMORY_MEASURE}.`,
      table(jobs, MEBIBYTES, [...ours, duckdb, node, spark], [against(duckdb), against(node)]),
    );
  }
  const onSpark = jobs.filter(([, results]) => results.has(MILLRACE_ON_SPARK));
  if (onSpark.length > 0) {
    parts.push(
      "On one Spark master, in seconds: Millrace's Spark runner and Spark's own DataFrames, each with its start-up.",
      table(onSpark, SECONDS, [MILLRACE_ON_SPARK, spark], [{ heading: 'Ratio', of: MILLRACE_ON_SPARK, to: spark }]),
    );
  }
  if (startup.length > 0) {
    parts.push(
      'Start-up, in seconds: a ten-line word count from the CLI, and `tsx` on an empty script.',
      table(startup, SECONDS, [...ours, tsx], [against(tsx)]),
    );
  }
  return parts.join('\n\n');
}
