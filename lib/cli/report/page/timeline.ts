import { formatBytes, formatDuration } from '../../../base/quantity';
import type { Moment, Span, WorkerStatistics } from '../../../driver/monitor/job-statistics';
import { counted, perSecond } from '../../monitoring/figures';
import { html, muted, percentage, section, svg } from './dom';
import { tint, type View } from './view';

const TICKS = [0, 0.25, 0.5, 0.75, 1];

/** A lane for each worker, with a block for each task in the colour of its stage. */
export function workersSection({ job }: View): HTMLElement {
  const { workers, milliseconds: end } = job;
  // The oldest tasks of a stream are forgotten.
  const start = job.stream ? Math.min(end, ...workers.flatMap(({ spans }) => spans[0]?.from ?? [])) : 0;
  const share = (time: number): string => percentage(time / (end - start));
  const oneHost = new Set(workers.map(({ name }) => name.replace(/:\d+$/, ''))).size === 1;
  const block = ({ stage, from, to, tasks, outcome }: Span): HTMLElement =>
    html(`span.span.${outcome}`, {
      class: tint(stage),
      style: `left: ${share(from - start)}; width: ${share(to - from)}`,
      title: `Stage ${stage + 1}: ${counted(tasks, 'task')}, ${formatDuration(to - from)}, ${outcome}`,
    });
  const lane = ({ name, spans, memoryBytes }: WorkerStatistics): HTMLElement[] => [
    html('span.name', { title: name }, oneHost ? name.replace(/^.*:/, 'process ') : name),
    html('span.lane', {}, spans.map(block)),
    html('span.muted.number', {}, formatBytes(memoryBytes)),
  ];
  const ticks = TICKS.map((tick) => muted(formatDuration(start + tick * (end - start))));
  const lanes = html('div.lanes', {}, workers.map(lane), html('span', {}), html('span.axis', {}, ticks));
  const content = workers.length > 0 ? lanes : muted('No task has started.');
  return section('workers', 'Workers', muted('Tasks by stage, and peak memory'), html('div.card.padded', {}, content));
}

const [WIDTH, HEIGHT] = [300, 72];
/** Workers report four times a second, so a rate over less than this would be all spikes. */
const RATE_OVER_MS = 1000;
const LEAST_MOMENTS = 5;

type Series = readonly (readonly [at: number, value: number])[];

export function chartsSection({ job }: View): HTMLElement {
  const { history, milliseconds, stream } = job;
  const series = (pick: (moment: Moment) => number | undefined): Series =>
    history.flatMap((moment) => (pick(moment) === undefined ? [] : [[moment.at, pick(moment)!] as const]));
  const charts: [title: string, series: Series, format: (value: number) => string][] = [
    ['Records read', rates(series(({ recordsRead }) => recordsRead)), perSecond],
    ['Memory', series(({ memoryBytes }) => memoryBytes), formatBytes],
    ['Shuffled', series(({ shuffledBytes }) => shuffledBytes), formatBytes],
    ['Spilled', series(({ spilledBytes }) => spilledBytes), formatBytes],
  ];
  const shown = charts.filter(([, points]) => points.some(([, value]) => value > 0));
  if (stream) shown.unshift(['Watermark lag', series(({ lagMs }) => lagMs), formatDuration]);
  if (history.length < LEAST_MOMENTS || shown.length === 0) return html('div', {});
  const cards = shown.map(([title, points, format]) => chart(title, points, format, milliseconds));
  return section('history', 'Over time', '', html('div.charts', {}, cards));
}

function rates(totals: Series): Series {
  return totals.map(([at, count]) => {
    const [since, before] = totals.findLast(([earlier]) => at - earlier >= RATE_OVER_MS) ?? totals[0];
    return [at, at > since ? Math.max(0, (1000 * (count - before)) / (at - since)) : 0];
  });
}

function chart(title: string, points: Series, format: (value: number) => string, end: number): HTMLElement {
  const values = points.map(([, value]) => value);
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const x = (at: number): string => ((WIDTH * at) / end).toFixed(1);
  const y = (value: number): string => (HEIGHT - ((HEIGHT - 2) * (value - least)) / (most - least || 1)).toFixed(1);
  const line = points.map(([at, value], index) => `${index ? 'L' : 'M'}${x(at)} ${y(value)}`).join('');
  const paths = points.length > 1 && [
    svg('path.area', { d: `${line}V${HEIGHT}H${x(points[0][0])}z` }),
    svg('path.line', { d: line }),
  ];
  return html(
    'figure.card.chart',
    {},
    html('figcaption', {}, title, muted(points.length > 0 ? `up to ${format(most)}` : 'none yet')),
    svg('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', 'aria-hidden': 'true' }, paths),
    html('span.axis', {}, muted('0'), muted(formatDuration(end))),
  );
}
