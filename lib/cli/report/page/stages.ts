import { formatBytes, formatCount, formatDuration } from '../../../base/quantity';
import type { StageStatistics } from '../../../driver/monitor/job-statistics';
import { formatTime, percent, perSecond } from '../../monitoring/figures';
import { action, html, meter, muted, NOTHING, percentage, section, table, type Child } from './dom';
import { busyMilliseconds, distinctNames, rateOf, slowestStep, tint, type View } from './view';

const STEPS_AT_FIRST = 12;
/** A narrower part of a stage's bar has no room for its name. */
const LEAST_NAMED = 0.14;

export function stagesSection(view: View): HTMLElement {
  const { job } = view;
  const headings = ['Stage', 'Done', '#Records', '#Rate', '#Time', '#Shuffled', '#Spilled', 'Time by step'];
  const rows = job.stages.map((stage, id) => [
    html('span.name', { title: stage.name }, html('span.chip', { class: tint(id) }, `${id + 1}`), stage.name),
    progressOf(view, stage, id),
    formatCount(stage.records),
    stage.records > 0 ? perSecond(stage.recordsPerSecond) : NOTHING,
    stage.milliseconds > 0 ? formatDuration(stage.milliseconds) : NOTHING,
    stage.shuffledBytes > 0 ? formatBytes(stage.shuffledBytes) : NOTHING,
    stage.spilledBytes > 0 ? formatBytes(stage.spilledBytes) : NOTHING,
    timeByStep(view, stage, id),
  ]);
  return section('stages', 'Stages', muted("A stage's steps run fused in one loop"), table(headings, rows));
}

export function stepsSection({ job, choices }: View): HTMLElement {
  const [busy, slowest] = [busyMilliseconds(job), slowestStep(job)];
  const byTime = job.steps
    .map((step, id) => ({ ...step, id }))
    .sort((a, b) => (b.milliseconds ?? 0) - (a.milliseconds ?? 0));
  const listed = byTime.filter(
    ({ id }, rank) => choices.allSteps || rank < STEPS_AT_FIRST || id === choices.focusedRow,
  );
  const names = distinctNames(job);
  const rows = listed.map(({ id, milliseconds, ...step }) => {
    const { role, location = '' } = job.graph.steps[id];
    const share = (milliseconds ?? 0) / busy || 0;
    return [
      action('link.name', 'find', id, names[id]),
      muted(location),
      role === 'source' ? NOTHING : formatCount(step.recordsIn),
      role === 'sink' || role === 'output' ? NOTHING : formatCount(step.recordsOut),
      step.deadLetters > 0 ? formatCount(step.deadLetters) : NOTHING,
      rateOf(job, id) > 0 ? perSecond(rateOf(job, id)) : NOTHING,
      milliseconds ? formatDuration(milliseconds) : NOTHING,
      html('span.share', {}, meter(share, id === slowest ? 'hot' : undefined), percent(share)),
    ];
  });
  const more = choices.allSteps ? 'Show the slowest' : `Show all ${byTime.length}`;
  const aside = [
    muted('Slowest first. Times are sampled, and summed over workers'),
    byTime.length > STEPS_AT_FIRST && action('plain', 'all-steps', undefined, more),
  ];
  const headings = ['Step', 'Source', '#In', '#Out', '#Dead letters', '#Rate', '#Time', 'Share'];
  return section('steps', 'Steps', aside, table(headings, rows));
}

function progressOf({ job }: View, stage: StageStatistics, id: number): Child {
  const { state, share, watermark, millisecondsLeft, tasks, tasksDone } = stage;
  if (state === 'waiting') return muted(job.state === 'running' ? 'waiting' : 'not started');
  if (job.stream && (state === 'running' || (job.ended && share < 1))) {
    return watermark === undefined ? muted(job.ended ?? 'streaming') : `to ${formatTime(watermark)}`;
  }
  const left =
    job.state === 'running' && millisecondsLeft !== undefined && muted(`${formatDuration(millisecondsLeft)} left`);
  return html('span.share', { title: `${tasksDone} of ${tasks} tasks` }, meter(share, tint(id)), percent(share), left);
}

function timeByStep({ job }: View, { stepTimes, busyMilliseconds: busy }: StageStatistics, id: number): Child {
  if (stepTimes.length === 0) return muted(busy > 0 ? 'too short to sample' : '');
  const parts = stepTimes.flatMap(({ step, milliseconds }) => {
    if (milliseconds === 0) return [];
    const [share, { name }] = [milliseconds / busy, job.graph.steps[step]];
    const part = action('part', 'find', step, share >= LEAST_NAMED && name);
    part.title = `${name}: ${formatDuration(milliseconds)}, ${percent(share)} of the stage`;
    part.style.width = percentage(share);
    return [part];
  });
  return html('span.parts', { id: `stage-${id}`, class: tint(id) }, parts);
}
