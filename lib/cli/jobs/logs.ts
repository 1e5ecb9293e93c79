import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { MillraceError } from '../../base/errors';
import { ExitCode } from '../exit';
import { print } from '../stdout';
import { findJob, POLL_MS, refreshed } from './lookup';
import { isLive } from './record';
import { folderOf } from './store';
import { stateOf } from './wording';

const CHUNK_BYTES = 64 * 1024;

export async function logsCommand(
  id: string | undefined,
  flags: { follow?: boolean; stdout?: boolean },
): Promise<number> {
  let job = findJob(id);
  const file = openLog(folderOf(job.id)[flags.stdout ? 'output' : 'log']);
  // The state is read before the file, so that the last words of a job that has ended are not missed.
  for (let position = 0; ; job = refreshed(job)) {
    for (const end = fstatSync(file).size; position < end;) {
      const chunk = chunkAt(file, position);
      if (chunk.length === 0) break;
      position += chunk.length;
      await print(chunk);
    }
    if (!flags.follow || !isLive(job)) break;
    await delay(POLL_MS);
  }
  closeSync(file);
  if (job.state === 'died' || job.state === 'unknown') process.stderr.write(`Job ${job.id}: ${stateOf(job)}.\n`);
  return ExitCode.done;
}

export function lastLines(path: string, count: number): string {
  const file = openLog(path);
  const text = chunkAt(file, Math.max(0, fstatSync(file).size - CHUNK_BYTES)).toString();
  closeSync(file);
  const lines = text.trim() === '' ? [] : text.trimEnd().split('\n').slice(-count);
  return lines.map((line) => `  ${line}\n`).join('');
}

function openLog(path: string): number {
  try {
    return openSync(path, 'r');
  } catch (cause) {
    throw new MillraceError(`Cannot read the job's log: ${(cause as Error).message}`, { cause });
  }
}

function chunkAt(file: number, position: number): Buffer {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  return buffer.subarray(0, readSync(file, buffer, 0, CHUNK_BYTES, position));
}
