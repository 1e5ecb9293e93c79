import { createLogUpdate } from 'log-update';
import type { JobStatistics } from '../../driver/monitor/job-statistics';
import type { LogEntry } from '../../driver/result';
import { progressBlock, progressLines } from './progress';
import { summaryText, type Summary } from './summary';

/** One way of telling the user, on stderr, how jobs are doing. */
export interface Display {
  /** How often it wants `progress`. */
  readonly everyMs: number;
  /** Called for the last time with a job that has ended. */
  progress(statistics: JobStatistics): void;
  summary(summary: Summary): void;
  notice(message: string): void;
  /** These two are for a display that cannot have plain text among its output. */
  readonly log?: (entry: LogEntry) => void;
  readonly error?: (message: string, exitCode: number) => void;
}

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
  const { stderr, env } = process;
  const draw = footOfTerminal();
  const jobs = new Map<string, JobStatistics>();
  return {
    ...TEXT,
    everyMs: 200,
    progress(job): void {
      if (job.state !== 'running') jobs.delete(job.id);
      else if (job.milliseconds >= FIRST_DRAWING_MS) jobs.set(job.id, job);
      const room = Math.min(MOST_ROWS, (stderr.rows || 24) - 1);
      const screen = { columns: stderr.columns || 80, rows: Math.floor(room / jobs.size), colour: !env.NO_COLOR };
      draw([...jobs.values()].flatMap((running) => progressBlock(running, screen)).slice(0, room));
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

/**
 * Gives a function that draws lines at the foot of the terminal, in place of the last ones. Whatever else this process
 * prints erases them first, so that it scrolls by above them.
 */
function footOfTerminal(): (lines: readonly string[]) => void {
  const { stderr, stdout } = process;
  const screen = { write: stderr.write.bind(stderr) } as NodeJS.WriteStream;
  let drawn: ReturnType<typeof createLogUpdate> | undefined;
  let isMidLine = false;
  const erase = (): void => {
    drawn?.clear();
    drawn = undefined;
  };
  for (const stream of [stderr, stdout].filter(({ isTTY }) => isTTY)) {
    const passOn = stream.write.bind(stream) as (...parts: unknown[]) => boolean;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      erase();
      if (chunk?.length > 0) isMidLine = chunk.at(-1) !== '\n' && chunk.at(-1) !== 0x0a;
      return passOn(chunk, ...rest);
    };
  }
  process.once('exit', erase);
  return (lines) => {
    if (lines.length === 0 || isMidLine) return erase();
    Object.assign(screen, { columns: stderr.columns || 80, rows: stderr.rows || 24 });
    // A process that is killed could not show a hidden cursor again.
    drawn ??= createLogUpdate(screen, { showCursor: true });
    drawn(lines.join('\n'));
  };
}
