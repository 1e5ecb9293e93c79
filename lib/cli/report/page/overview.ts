import { formatBytes, formatCount, formatDuration } from '../../../base/quantity';
import type { JobStatistics, Problem } from '../../../driver/monitor/job-statistics';
import type { StreamProgress } from '../../../driver/result';
import { compact, counted, formatTime, percent, slowestOf } from '../../monitoring/figures';
import { action, html, muted, NOTHING, type Child } from './dom';
import { total, type View } from './view';

/** What to call a job that was running when it was last heard of. */
export type Connection = 'running' | 'disconnected' | 'snapshot';

export function header({ job }: View, jobs: readonly JobStatistics[], connection: Connection): HTMLElement {
  const state = job.state === 'running' ? connection : (job.ended ?? job.state);
  const started = new Date(job.startedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
  const size = [counted(job.steps.length, 'step'), counted(job.stages.length, 'stage')];
  const tabs = jobs.map((other, at) => action(other === job ? 'tab.chosen' : 'tab', 'job', at, other.name));
  return html(
    'header',
    {},
    jobs.length > 1 && html('nav', {}, tabs),
    html('div.title', {}, html('h1', {}, job.name), html(`span.state.${state}`, { id: 'state' }, state)),
    html('p.muted', {}, [`Started ${started}`, ...size, counted(job.workers.length, 'worker')].join(' · ')),
  );
}

export function tiles({ job }: View): HTMLElement {
  const { records, stages, steps, history, stream, tasks } = job;
  const slowest = slowestOf(job);
  const deadLetters = total(steps.map((step) => step.deadLetters));
  const given = [
    `${compact(records.written)} ${job.state === 'done' ? 'written' : 'to sinks'}`,
    `${compact(records.returned)} returned`,
  ];
  const outputs = given.filter((_, at) => (at === 0 ? records.written > 0 || !records.returned : records.returned > 0));
  const spilled = total(stages.map((stage) => stage.spilledBytes));
  const memory = Math.max(0, ...history.map((moment) => moment.memoryBytes));
  const tasksDone = counted(total(stages.map((stage) => stage.tasksDone)), 'task');
  return html(
    'div.tiles',
    {},
    tile(
      'Time',
      formatDuration(job.milliseconds),
      tasks.retried > 0 ? `${tasksDone}, ${tasks.retried} retried` : tasksDone,
    ),
    tile('Records read', compact(records.read), outputs.join(', ')),
    stream && watermarkTile(stream),
    deadLetters > 0 && tile('Dead letters', compact(deadLetters), `from ${counted(failing(job), 'step')}`),
    tile('Shuffled', formatBytes(total(stages.map((stage) => stage.shuffledBytes))), `${formatBytes(spilled)} spilled`),
    tile('Peak memory', memory > 0 ? formatBytes(memory) : NOTHING, 'all workers'),
    slowest &&
      tile(
        `Slowest ${slowest.kind}`,
        slowest.kind === 'step' ? action('link', 'find', slowest.id, job.graph.steps[slowest.id].name) : slowest.name,
        `${formatDuration(slowest.milliseconds)}, ${percent(slowest.share)} of the workers' time`,
        'slowest',
      ),
  );
}

export function failure({ job, showData }: View): HTMLElement {
  const problem = job.problems.find(({ kind }) => kind === 'failure');
  return html('div', {}, problem && failureCard(problem, showData));
}

function failureCard({ message, element, step }: Problem, showData: boolean): HTMLElement {
  const [heading, ...rest] = message.split('\n');
  return html(
    'div.card.failure',
    { id: 'failure', role: 'alert' },
    html('h2', {}, step === undefined ? heading : action('link', 'find', step, heading)),
    rest.length > 0 && html('pre', {}, rest.join('\n')),
    element !== undefined && html('pre', {}, muted('Element: '), element),
    html(
      'p.muted',
      {},
      'Counts below include the tasks that were cut short.',
      !showData && [' Element data is left out, as …: run with ', html('code', {}, '--show-data'), ' to see it here.'],
    ),
  );
}

function watermarkTile({ watermark, lagMs, checkpoint, backlog }: StreamProgress): HTMLElement {
  const notes = [
    watermark !== undefined && `at ${formatTime(watermark)}`,
    `checkpoint ${formatCount(checkpoint)}`,
    backlog && 'catching up',
  ];
  const lag = lagMs === undefined ? NOTHING : formatDuration(lagMs);
  return tile('Watermark lag', lag, notes.filter(Boolean).join(', '), 'watermark');
}

function failing({ steps }: JobStatistics): number {
  return steps.filter(({ deadLetters }) => deadLetters > 0).length;
}

function tile(label: string, value: Child, note: string, id?: string): HTMLElement {
  return html('div.card.tile', { id }, muted(label), html('strong', {}, value), muted(note));
}
