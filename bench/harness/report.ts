import { JOBS, type JobName } from '../catalogue';
import { MILLRACE_ON_FLINK, MILLRACE_ON_SPARK, millraceLabel, OTHER_BUILD } from './contender';
import type { Measurement } from './measure';
import { FLINK_LABELS, PEER_LABELS } from './peers';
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
const PROCESS_MEBIBYTES: Quantity = {
  read: (run) => run.processPeakBytes && run.processPeakBytes / 2 ** 20,
  decimals: 0,
};

// NaN stands for a missing figure, so a ratio or a mean that depends on one is missing too.
function medianOf(results: Results, label: string, quantity: Quantity): number {
  const runs = results.get(label);
  return Array.isArray(runs) ? median(runs.flatMap((run) => quantity.read(run) ?? [])) : NaN;
}

function ratioOf(results: Results, quantity: Quantity, { of, to }: Ratio): number {
  return medianOf(results, of, quantity) / medianOf(results, to, quantity);
}

/** Over the jobs that the peer has a version of. */
function meanRatio(rows: Rows, quantity: Quantity, ratio: Ratio): number {
  const shared = rows.filter(([, results]) => results.has(ratio.to));
  return geometricMean(shared.map(([, results]) => ratioOf(results, quantity, ratio)));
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
function table(
  rows: Rows,
  quantity: Quantity,
  allLabels: string[],
  allRatios: Ratio[],
  { hasMean } = { hasMean: true },
): string {
  const labels = allLabels.filter((label) => rows.some(([, results]) => results.has(label)));
  const ratios = allRatios.filter(({ of, to }) => of !== to && labels.includes(of) && labels.includes(to));
  const body = rows.map(([job, results]) => [
    job,
    ...labels.map((label) =>
      results.get(label) === 'failed' ? 'failed' : figure(medianOf(results, label, quantity), quantity.decimals),
    ),
    ...ratios.map((ratio) => figure(ratioOf(results, quantity, ratio), 2)),
  ]);
  if (hasMean && rows.length > 1 && ratios.length > 0) {
    body.push([
      'geometric mean',
      ...labels.map(() => ''),
      ...ratios.map((ratio) => figure(meanRatio(rows, quantity, ratio), 2)),
    ]);
  }
  return markdownTable([['Job', ...labels, ...ratios.map((ratio) => ratio.heading)], ...body]);
}

/** The results as Markdown. `workers` is in ascending order, and ratios are for the last of them. */
export function report(rows: Rows, workers: number[], scale = 1): string {
  const { duckdb, polars, node, spark, floor, tsx } = PEER_LABELS;
  const [fewest, most] = [workers[0], workers[workers.length - 1]];
  const subject = millraceLabel(most);
  const against = (peer: string): Ratio => ({ heading: `÷ ${peer}`, of: subject, to: peer });
  const speedUp = { heading: `Speed-up ${fewest}→${most}`, of: millraceLabel(fewest), to: subject };
  const labels = [...workers.map(millraceLabel), OTHER_BUILD, duckdb, polars, node, spark];
  const ratios = [duckdb, polars, node, OTHER_BUILD].map(against);
  const long = rows.filter(([job]) => !JOBS[job].short && !JOBS[job].isStream);

  const parts = [
    `"×N" is the number of workers. A "÷" column divides ${subject} by that peer: below 1, Millrace wins.`,
  ];
  const section = (caption: string, jobs: Rows, quantity: Quantity, columns: string[], divided: Ratio[]): void => {
    if (jobs.length > 0) parts.push(caption, table(jobs, quantity, columns, divided));
  };
  const times = (caption: string, jobs: Rows): void =>
    section(caption, jobs, SECONDS, [...labels, floor, tsx], [...ratios, against(tsx), speedUp]);

  times(
    'Whole-process wall time, in seconds.',
    long.filter(([job]) => !JOBS[job].late),
  );
  times(
    'Jobs written after the tuning, in seconds.',
    long.filter(([job]) => JOBS[job].late),
  );
  times(
    'Jobs so short that they measure start-up, in seconds.',
    rows.filter(([job]) => JOBS[job].short),
  );
  parts.push(...summary(rows, against(duckdb)));
  section(`Memory, in MiB: ${MEMORY_MEASURE}.`, rows, MEBIBYTES, labels, [against(duckdb), against(OTHER_BUILD)]);
  section('Peak resident memory of the largest single process, in MiB.', rows, PROCESS_MEBIBYTES, labels, []);
  section(
    "On one Spark master, in seconds: Millrace's Spark runner and Spark's own DataFrames, each with its start-up.",
    rows.filter(([, results]) => results.has(MILLRACE_ON_SPARK)),
    SECONDS,
    [MILLRACE_ON_SPARK, spark],
    [{ heading: 'Ratio', of: MILLRACE_ON_SPARK, to: spark }],
  );
  return [...parts, ...flinkTimes(rows), ...streamRates(rows, labels, scale)].join('\n\n');
}

/** The ratios have no mean, since the empty job is among the rows. */
function flinkTimes(allRows: Rows): string[] {
  const rows = allRows.filter(([, results]) => results.has(MILLRACE_ON_FLINK));
  const ratios = FLINK_LABELS.map((peer) => ({ heading: `${peer} ÷ Millrace`, of: peer, to: MILLRACE_ON_FLINK }));
  const caption = 'On one Flink, in seconds for the whole command. Here Millrace wins where a ratio is above 1.';
  return rows.length > 0 ? [caption, table(rows, SECONDS, FLINK_LABELS, ratios, { hasMean: false })] : [];
}

function streamRates(rows: Rows, labels: string[], scale: number): string[] {
  const ratio = { heading: 'Share of its rate', of: MILLRACE_ON_FLINK, to: PEER_LABELS.datastream };
  return rows
    .filter(([job]) => JOBS[job].isStream)
    .flatMap(([job, results]) => {
      const { events } = JOBS[job].options!(scale);
      const rate: Quantity = { read: (run) => events / run.seconds / 1e6, decimals: 2 };
      return [
        `A stream of ${events.toLocaleString('en')} events, in millions a second over the whole command.`,
        table([[job, results]], rate, [...labels, ...FLINK_LABELS], [ratio]),
      ];
    });
}

/** The figures that span tables: means over early and late jobs together, and short jobs beside the empty one. */
function summary(rows: Rows, ratio: Ratio): string[] {
  const mean = (name: string, jobs: Rows): string =>
    `- ${name}: ${figure(meanRatio(jobs, SECONDS, ratio), 2)} times ${ratio.to}'s time, as the geometric mean of ${jobs.length}.`;
  const working = rows.filter(([job]) => job !== 'empty' && !JOBS[job].isStream);
  const long = working.filter(([job]) => !JOBS[job].short);
  const empty = rows.find(([job]) => job === 'empty')?.[1];
  const lines: string[] = [];
  if (long.length > 1 && long.some(([, results]) => results.has(ratio.to))) {
    lines.push(mean('All jobs but the short ones', long));
    if (working.length > long.length) lines.push(mean('All jobs but the empty one', working));
  }
  for (const [job, results] of working) {
    if (!empty || !JOBS[job].short) continue;
    const times = medianOf(results, ratio.of, SECONDS) / medianOf(empty, ratio.of, SECONDS);
    lines.push(`- ${job}: ${figure(times, 2)} times the empty job's time.`);
  }
  return lines.length > 0 ? [lines.join('\n')] : [];
}
