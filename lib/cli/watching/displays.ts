import type { JobStatistics } from '../../driver/monitor/job-statistics';
import type { Display } from './display';
import { progressBlock, progressLines } from './progress-text';
import { summaryText } from './summary';
import { TerminalBlock } from './terminal-block';

const FIRST_DRAWING_MS = 100;
const FIRST_LINE_MS = 5000;
const LONGEST_SILENCE_MS = 60_000;
const MOST_ROWS = 16;

export function chooseDisplay({ json, quiet }: { readonly json: boolean; readonly quiet: boolean }): Display {
  if (json) return jsonDisplay(quiet);
  if (quiet) return { ...TEXT, progress(): void {}, summary(): void {} };
  return process.stderr.isTTY && process.env.TERM !== 'dumb' ? terminalDisplay() : plainDisplay();
}

const TEXT: Omit<Display, 'progress'> = {
  everyMs: 1000,
  summary: (summary) => void process.stderr.write(summaryText(summary)),
  notice: (message) => void process.stderr.write(`${message}\n`),
};

function terminalDisplay(): Display {
  const { stderr, stdout, env } = process;
  const block = new TerminalBlock([stderr, stdout].filter((stream) => stream.isTTY));
  const jobs = new Map<string, JobStatistics>();
  process.once('exit', () => block.erase());
  return {
    ...TEXT,
    everyMs: 200,
    progress(job): void {
      if (job.state !== 'running') jobs.delete(job.id);
      else if (job.milliseconds >= FIRST_DRAWING_MS) jobs.set(job.id, job);
      const room = Math.min(MOST_ROWS, (stderr.rows || 24) - 1);
      const screen = { columns: stderr.columns || 80, rows: Math.floor(room / jobs.size), colour: !env.NO_COLOR };
      block.draw([...jobs.values()].flatMap((running) => progressBlock(running, screen)).slice(0, room));
    },
  };
}

/** Lines come more rarely as a job goes on, so that a long one does not flood its log. */
function plainDisplay(): Display {
  const due = new Map<string, number>();
  return {
    ...TEXT,
    progress(job): void {
      const { id, state, milliseconds } = job;
      if (state !== 'running') return void due.delete(id);
      if (milliseconds < (due.get(id) ?? FIRST_LINE_MS)) return;
      const pause = Math.min(LONGEST_SILENCE_MS, Math.max(FIRST_LINE_MS, milliseconds / 10));
      due.set(id, Math.floor((milliseconds + pause) / 1000) * 1000);
      progressLines(job).forEach(TEXT.notice);
    },
  };
}

function jsonDisplay(quiet: boolean): Display {
  const print = (type: string, event: object): void =>
    void process.stderr.write(`${JSON.stringify({ version: 1, type, ...event })}\n`);
  return {
    everyMs: 1000,
    progress({ name, state, milliseconds, records, stages, stream }): void {
      if (!quiet && state === 'running') print('progress', { name, milliseconds, records, stages, stream });
    },
    summary: (summary) => print('summary', summary),
    notice: (message) => print('notice', { message }),
    log: (entry) => print('log', entry),
    error: (message, exitCode) => print('error', { message, exitCode }),
  };
}
