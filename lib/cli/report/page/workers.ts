import { formatBytes, formatDuration } from '../../../base/quantity';
import type { Span, WorkerStatistics } from '../../../driver/monitor/job-statistics';
import { counted } from '../../watching/figures';
import { html } from './dom';
import { muted, percentage, section } from './parts';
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
