import { formatCount, formatDuration } from '../../base/quantity';
import type { JobStatistics, StageStatistics } from '../../driver/monitor/job-statistics';
import type { StreamProgress } from '../../driver/result';
import { compact, formatTime, percent, perSecond } from './figures';
import { printable } from './summary';

const BAR_CELLS = 12;
const LEAST_NAME = 12;
const COLOURS = { waiting: 2, running: 36, done: 32 };

interface Screen {
  readonly columns: number;
  /** How many lines the job may take. */
  readonly rows: number;
  readonly colour: boolean;
}

/** A heading and a line for each stage, or for as many as fit, running ones first. */
export function progressBlock(job: JobStatistics, { columns, rows, colour }: Screen): string[] {
  const paint = (code: number, text: string): string => (colour ? `\x1b[${code}m${text}\x1b[0m` : text);
  const all = job.stages.map((stage, id) => ({ stage, id, figures: figuresOf(job, stage).join(', ') }));
  const order = ['running', 'waiting', 'done'];
  const shown = all
    .toSorted((a, b) => order.indexOf(a.stage.state) - order.indexOf(b.stage.state))
    .slice(0, Math.max(1, rows - 1))
    .sort((a, b) => a.id - b.id);
  const digits = String(all.length).length;
  const longest = Math.max(...shown.map(({ stage }) => [...stage.name].length));
  const hasBar = columns >= 80;
  const width = Math.min(longest, Math.max(LEAST_NAME, columns - digits - (hasBar ? 62 : 46)));
  const lines = shown.map(({ stage, id, figures }) => {
    const isEndless = job.stream !== undefined && stage.state === 'running';
    const share = stage.state === 'waiting' || isEndless ? '' : percent(stage.share);
    const parts = [
      `${String(id + 1).padStart(digits + 1)} ${fitted(printable(stage.name), width)}`,
      hasBar && paint(COLOURS[stage.state], isEndless ? '~'.repeat(BAR_CELLS) : bar(stage.share)),
      share.padStart(4),
      stage.state === 'running' ? figures : paint(2, figures),
    ];
    return parts.filter(Boolean).join(' ');
  });
  const done = job.stages.filter(({ state }) => state === 'done').length;
  const state = job.stream ? streamFigures(job.stream) : [`${done} of ${all.length} stages done`];
  return [`${paint(1, printable(job.name))} ${[clock(job.milliseconds), ...state].join(', ')}`, ...lines];
}

/** For a log: a line for each stage that is running. */
export function progressLines(job: JobStatistics): string[] {
  const lines = job.stages.flatMap((stage, id) => {
    if (stage.state !== 'running') return [];
    const figures = [...(job.stream ? [] : [percent(stage.share)]), ...figuresOf(job, stage)];
    return `stage ${id + 1} of ${job.stages.length} (${stage.name}): ${figures.join(', ')}`;
  });
  if (job.stream) lines.unshift(streamFigures(job.stream).join(', '));
  return lines.map((line) => printable(`${job.name} ${clock(job.milliseconds)} ${line}`));
}

function figuresOf({ stream }: JobStatistics, stage: StageStatistics): string[] {
  const { state, records, recordsPerSecond, millisecondsLeft, milliseconds } = stage;
  if (state === 'waiting') return ['waiting'];
  const done = `${compact(records)} ${records === 1 ? 'record' : 'records'}`;
  if (state === 'done') return [`${done} in ${formatDuration(milliseconds)}`];
  if (stream || millisecondsLeft === undefined) return [done, perSecond(recordsPerSecond)];
  return [
    done,
    perSecond(recordsPerSecond),
    `${formatDuration(Math.ceil(millisecondsLeft / 1000) * 1000 || 1000)} left`,
  ];
}

function streamFigures({ watermark, lagMs, checkpoint, backlog }: StreamProgress): string[] {
  return [
    watermark === undefined ? 'no watermark yet' : `watermark ${formatTime(watermark)}`,
    lagMs !== undefined && `lag ${formatDuration(lagMs)}`,
    checkpoint > 0 && `checkpoint ${formatCount(checkpoint)}`,
    backlog && 'catching up',
  ].filter((figure) => typeof figure === 'string');
}

function bar(share: number): string {
  const full = Math.floor(share * BAR_CELLS);
  return '█'.repeat(full) + '░'.repeat(BAR_CELLS - full);
}

function fitted(text: string, width: number): string {
  const characters = [...text];
  if (characters.length > width) return `${characters.slice(0, width - 1).join('')}…`;
  return text + ' '.repeat(width - characters.length);
}

function clock(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  const padded = (count: number): string => String(count % 60).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${padded(minutes)}` : minutes}:${padded(seconds)}`;
}
