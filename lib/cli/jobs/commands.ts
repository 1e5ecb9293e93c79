// The commands for jobs that `run --detach` started.
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { MillraceError, UsageError } from '../../base/errors';
import { signalProcess } from '../../base/process-identity';
import { formatBytes, formatDuration } from '../../base/quantity';
import { ExitCode } from '../exit';
import { printable } from '../monitoring/summary';
import { print } from '../stdout';
import { CHUNK_BYTES, readLog } from './log-file';
import { allJobs, ended, findJob, isLive, POLL_MS, refreshed, type JobRecord } from './record';
import { folderOf, removeFolder } from './store';

export async function jobsCommand({ json, prune }: { json?: boolean; prune?: boolean }): Promise<number> {
  if (prune) removeEnded();
  const jobs = allJobs();
  if (json) {
    await print(jobs.map((job) => `${JSON.stringify(job)}\n`).join(''));
  } else if (jobs.length > 0) {
    const rows = jobs.map((job) => {
      const pipeline = job.pipeline ?? basename(job.file);
      return [job.id, job.state, pipeline, ago(job.startedAt), timeRun(job), progressOf(job)];
    });
    await print(table([['ID', 'STATE', 'PIPELINE', 'STARTED', 'TIME', 'PROGRESS'], ...rows]));
  } else if (!prune) {
    process.stderr.write('There are no jobs. Start one with: millrace run FILE --detach\n');
  }
  return ExitCode.done;
}

function removeEnded(): void {
  const ended = allJobs().filter((job) => !isLive(job) && job.state !== 'unknown');
  for (const { id } of ended) removeFolder(folderOf(id));
  process.stderr.write(`Removed the records and logs of ${ended.length} ended job${ended.length === 1 ? '' : 's'}.\n`);
}

const LOG_LINES = 10;

export async function statusCommand(
  id: string | undefined,
  flags: { json?: boolean; wait?: boolean },
): Promise<number> {
  const job = flags.wait ? await ended(findJob(id)) : findJob(id);
  await print(flags.json ? `${JSON.stringify(job)}\n` : describe(job));
  return flags.wait ? (job.exitCode ?? ExitCode.failed) : ExitCode.done;
}

function describe(job: JobRecord): string {
  const { log } = folderOf(job.id);
  const { stream, stages } = job;
  const facts = [
    ['job', job.id],
    ['state', stateOf(job)],
    ['pipeline', job.pipeline],
    ['file', job.file],
    ['folder', job.workingFolder],
    ['started', `${job.startedAt} (${ago(job.startedAt)})`],
    ['time', timeRun(job)],
    ['records read', stream && String(stream.recordsRead)],
    ['checkpoint', stream && String(stream.checkpoint)],
    ['watermark', stream?.watermark],
    ['log', log],
  ].filter((fact): fact is string[] => fact[1] !== undefined);
  const stageRows = stages.map(({ name, state, tasks, tasksDone }) => [state, `${tasksDone}/${tasks}`, name]);
  const logTail = job.state === 'failed' || job.state === 'died' ? lastLines(log, LOG_LINES) : '';
  const sections = [
    table(facts),
    !stream && stages.length > 0 && table([['STATE', 'TASKS', 'STAGE'], ...stageRows]),
    logTail && `The log ends:\n${logTail}`,
  ];
  return sections.filter(Boolean).join('\n');
}

export async function logsCommand(
  id: string | undefined,
  flags: { follow?: boolean; stdout?: boolean },
): Promise<number> {
  let job = findJob(id);
  const path = folderOf(job.id)[flags.stdout ? 'output' : 'log'];
  // The state is read before the file, so that the last words of a job that has ended are not missed.
  for (let position = 0; ; job = refreshed(job)) {
    for (const end = readLog(path, -1).next; position < end;) {
      const { bytes, next } = readLog(path, position);
      if (bytes.length === 0) break;
      const skipped = next - bytes.length - position;
      if (skipped > 0) process.stderr.write(`(${formatBytes(skipped)} of the log have been rotated away.)\n`);
      position = next;
      await print(bytes);
    }
    if (!flags.follow || !isLive(job)) break;
    await delay(POLL_MS);
  }
  if (job.state === 'died' || job.state === 'unknown') process.stderr.write(`Job ${job.id}: ${stateOf(job)}.\n`);
  return ExitCode.done;
}

function lastLines(path: string, count: number): string {
  // The end may lie in two parts.
  const first = readLog(path, -CHUNK_BYTES);
  const text = Buffer.concat([first.bytes, readLog(path, first.next).bytes]).toString();
  const lines = text.trim() === '' ? [] : text.trimEnd().split('\n').slice(-count);
  return lines.map((line) => `  ${line}\n`).join('');
}

const SLOW_END_MS = 10_000;
const LEFT_RUNNING =
  'That would leave its job on Flink or Dataflow running, if it has one. Those can take minutes to end.';

/** Returns once the job has ended. */
export async function cancelCommand(
  id: string,
  { drain, force }: { drain?: boolean; force?: boolean },
): Promise<number> {
  const job = findJob(id);
  if (job.state === 'unknown') throw new MillraceError(`Job ${job.id} is ${stateOf(job)}.\nCancel it there.`);
  if (!isLive(job)) return tell(`Job ${job.id} had already ended: ${stateOf(job)}.`, ExitCode.done);
  if (drain) checkDrainable(job);
  // A second SIGTERM would end the driver before it has cleaned up.
  if (force || job.state !== 'stopping') signalProcess(job.driver, force ? 'SIGKILL' : drain ? 'SIGUSR2' : 'SIGTERM');
  const hint = `Job ${job.id} is still ending. To kill it without cleaning up: millrace cancel ${job.id} --force\n${LEFT_RUNNING}\n`;
  setTimeout(() => process.stderr.write(hint), SLOW_END_MS).unref();
  const last = await ended(job);
  if (force && last.state === 'died') return tell(`Job ${job.id} was killed.`, ExitCode.done);
  const isClean = last.state !== 'failed' && last.state !== 'died' && !(drain && last.state === 'cancelled');
  return tell(`Job ${job.id} has ended: ${stateOf(last)}.`, isClean ? ExitCode.done : ExitCode.failed);
}

function checkDrainable({ id, state, stream }: JobRecord): void {
  if (state === 'stopping') throw new MillraceError(`Job ${id} is already stopping, so it cannot be drained.`);
  if (!stream) throw new UsageError(`Job ${id} is not running a stream, so it cannot be drained. Leave out --drain.`);
}

function tell(message: string, exitCode: number): number {
  process.stderr.write(`${message}\n`);
  return exitCode;
}

function inWholeSeconds(milliseconds: number): string {
  return milliseconds < 500 ? '0 s' : formatDuration(Math.round(milliseconds / 1000) * 1000);
}

function ago(time: string): string {
  return `${inWholeSeconds(Date.now() - Date.parse(time))} ago`;
}

/** For a driver that died, up to its last sign of life. */
function timeRun(job: JobRecord): string {
  return inWholeSeconds((isLive(job) ? Date.now() : Date.parse(job.updatedAt)) - Date.parse(job.startedAt));
}

function stateOf({ state, driver, exitCode, updatedAt }: JobRecord): string {
  if (state === 'died') return `died: its driver was killed or its machine stopped, after ${updatedAt}`;
  if (state === 'unknown') return `unknown: it was started on another machine or in another container (${driver.host})`;
  if (state === 'failed') return `failed, with exit code ${exitCode}`;
  return exitCode === undefined ? `${state}, as process ${driver.pid}` : state;
}

function progressOf({ stages, stream }: JobRecord): string {
  if (stream) return `${stream.recordsRead} records`;
  return stages.length > 0 ? `${stages.filter(({ state }) => state === 'done').length}/${stages.length} stages` : '';
}

/** Aligned columns. A name may hold anything, so control characters are kept from the terminal. */
export function table(rows: readonly (readonly string[])[]): string {
  const plain = rows.map((row) => row.map(printable));
  const widthOf = (column: number): number => Math.max(...plain.map((row) => row[column].length));
  const widths = plain[0].map((_, column) => widthOf(column));
  const lines = plain.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}
