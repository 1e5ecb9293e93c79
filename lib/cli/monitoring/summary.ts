import { isAbsolute, relative } from 'node:path';
import { formatBytes, formatCount, formatDuration } from '../../base/quantity';
import type { JobStatistics } from '../../driver/monitor/job-statistics';
import type { JobMetrics, JobResult } from '../../driver/result';
import { describeJump } from '../../driver/stream/jumps';
import { counted, percent, slowestOf, type Slowest } from './figures';
import type { ProfileSummary } from './profile';

const FILES_SHOWN = 5;
/** In a job quicker than this, nothing is slow. */
const LEAST_SLOW_MS = 100;

/** What a job did, once it has ended. */
export interface Summary extends Pick<JobStatistics, 'name' | 'state' | 'milliseconds' | 'records' | 'files'> {
  readonly metrics: JobMetrics;
  readonly deadLetters: Readonly<Record<string, number>>;
  readonly tasks: { readonly total?: number; readonly retried: number; readonly resumed: number };
  readonly slowest: (Slowest & { readonly location?: string }) | undefined;
  readonly stream: JobResult['stream'];
  readonly report: string | undefined;
  readonly profiles: readonly ProfileSummary[];
}

export function summarize(
  statistics: JobStatistics,
  result: JobResult | undefined,
  extras: Pick<Summary, 'report' | 'profiles'>,
): Summary {
  const { name, state, milliseconds, records, files, metrics, steps } = statistics;
  const slowest = slowestOf(statistics);
  const byName = new Map<string, number>();
  for (const { name, deadLetters } of steps)
    if (deadLetters > 0) byName.set(name, deadLetters + (byName.get(name) ?? 0));
  return {
    name,
    state,
    milliseconds,
    records,
    files,
    metrics,
    ...extras,
    deadLetters: result?.deadLetters ?? Object.fromEntries(byName),
    tasks: result?.tasks ?? statistics.tasks,
    slowest: slowest?.kind === 'step' ? { ...slowest, location: statistics.graph.steps[slowest.id].location } : slowest,
    stream: result?.stream,
  };
}

/** For a job that did not finish, only the files that tell why: its error comes next. */
export function summaryText(summary: Summary): string {
  const { name, state, milliseconds, report, profiles, stream } = summary;
  const about = [...profiles.flatMap(profileLines), ...(report ? [`report: ${report}`] : [])];
  if (state !== 'done' && about.length === 0) return '';
  const time = milliseconds < 60_000 ? `${(milliseconds / 1000).toFixed(2)} s` : formatDuration(milliseconds);
  const verb = state === 'done' ? (stream?.ended ?? 'finished') : state === 'failed' ? 'failed' : 'was cancelled';
  const details = [...(state === 'done' ? resultLines(summary) : []), ...about].map((line) => `  ${line}`);
  const heading = `${name} ${verb} ${verb === 'finished' ? 'in' : 'after'} ${time}`;
  return [heading, ...details].map((line) => `${printable(line)}\n`).join('');
}

function resultLines({ files, records, metrics, deadLetters, tasks, slowest, stream }: Summary): string[] {
  const counts = Object.entries(records).filter(([kind, count]) => count > 0 || kind === 'read');
  return [
    ...files.slice(0, FILES_SHOWN).map((file) => `wrote ${shortened(file)}`),
    files.length > FILES_SHOWN && `and ${files.length - FILES_SHOWN} more`,
    `records: ${counts.map(([kind, count]) => `${formatCount(count)} ${kind}`).join(', ')}`,
    ...[metrics.counters, metrics.gauges].flatMap(Object.entries).map(([metric, value]) => `${metric}: ${value}`),
    ...Object.entries(metrics.distributions).map(
      ([metric, { count, min, mean, max }]) =>
        `${metric}: count ${count}, min ${min}, mean ${Number(mean.toPrecision(6))}, max ${max}`,
    ),
    ...Object.entries(deadLetters).map(([step, count]) => `dead letters from "${step}": ${count}`),
    stream?.jump && describeJump(stream.jump),
    stream && stream.checkpoint > 0 && `last checkpoint: ${stream.checkpoint}`,
    tasks.resumed > 0 && `tasks resumed from the checkpoint: ${tasks.resumed} of ${tasks.total}`,
    tasks.retried > 0 && `task attempts retried: ${tasks.retried}`,
    slowest && slowest.milliseconds >= LEAST_SLOW_MS && slowestLine(slowest),
  ].filter((line) => typeof line === 'string');
}

function slowestLine({ kind, name, location, milliseconds, share }: NonNullable<Summary['slowest']>): string {
  const place = location ? ` (${location})` : '';
  return `slowest ${kind}: "${name}"${place}, ${formatDuration(milliseconds)}, ${percent(share)} of the workers' time`;
}

function profileLines({ kind, file, workers, hottest }: ProfileSummary): string[] {
  const title = kind === 'cpu' ? 'CPU profile' : 'heap profile';
  if (workers === 0) return [`${title}: not written, since no worker left one`];
  const amount = kind === 'cpu' ? formatDuration : formatBytes;
  return [
    `${title} of ${counted(workers, 'worker')}: ${file}`,
    ...hottest.map((hot) => `${amount(hot.amount).padStart(11)}  ${hot.name} (${hot.location})`),
  ];
}

function shortened(file: string): string {
  const path = isAbsolute(file) ? relative('.', file) : file;
  return path.startsWith('..') ? file : path;
}

/** A step's name may hold escape sequences, which a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/[^ -~\u00a0-\uffff]/g, ' ');
}
