import { setTimeout as delay } from 'node:timers/promises';
import { MillraceError, UsageError } from '../../base/errors';
import { currentRecord, isLive, type JobRecord } from './record';
import { allFolders, folderOf } from './store';

export const POLL_MS = 100;

/** The newest first. A record that cannot be read gets a warning, and does not hide the others. */
export function allJobs(): JobRecord[] {
  const jobs = allFolders().flatMap((folder) => {
    try {
      return currentRecord(folder) ?? [];
    } catch (error) {
      process.stderr.write(`${(error as Error).message}\n`);
      return [];
    }
  });
  return jobs.sort((a, b) => b.startedAt.localeCompare(a.startedAt));
}

/** The job whose id starts so, or with no id the newest. */
export function findJob(id: string | undefined): JobRecord {
  if (id === undefined) {
    const [newest] = allJobs();
    if (newest) return newest;
    throw new UsageError('There are no jobs. Start one with: millrace run FILE --detach');
  }
  const matches = allFolders().filter((folder) => id !== '' && folder.id.startsWith(id));
  if (matches.length > 1) {
    throw new UsageError(`Several jobs start with ${id}: ${matches.map((folder) => folder.id).join(', ')}.`);
  }
  const job = matches.length === 1 ? currentRecord(matches[0]) : undefined;
  if (job) return job;
  throw new UsageError(`There is no job '${id}'. To list them, run: millrace jobs`);
}

export function refreshed({ id }: JobRecord): JobRecord {
  const job = currentRecord(folderOf(id));
  if (job) return job;
  throw new MillraceError(`The record of job ${id} was removed.`);
}

export async function ended(job: JobRecord): Promise<JobRecord> {
  for (; isLive(job); job = refreshed(job)) await delay(POLL_MS);
  return job;
}
