import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { writeAtomicallySync } from '../../base/atomic-write';
import { MillraceError, UsageError } from '../../base/errors';
import { livenessOf, type ProcessIdentity } from '../../base/process-identity';
import { allFolders, folderOf, type JobFolder } from './store';

const VERSION = 1;
const LIVE_STATES = ['starting', 'running', 'stopping', 'draining'] as const;
const FINAL_STATES = ['done', 'failed', 'cancelled', 'drained'] as const;

/** No driver writes the last two: they are what a reader makes of a live state whose driver it cannot find. */
export type JobState = (typeof LIVE_STATES)[number] | (typeof FINAL_STATES)[number] | 'died' | 'unknown';

/** What a detached driver says of itself. It alone writes this, and leaves out the values of options and flags. */
export interface JobRecord {
  readonly id: string;
  readonly state: JobState;
  readonly pipeline?: string;
  readonly file: string;
  readonly workingFolder: string;
  readonly driver: ProcessIdentity;
  /** Times are ISO 8601. */
  readonly startedAt: string;
  readonly updatedAt: string;
  readonly exitCode?: number;
  readonly stages: readonly StageRecord[];
  readonly stream?: StreamRecord;
}

interface StageRecord {
  readonly name: string;
  readonly state: string;
  readonly tasks: number;
  readonly tasksDone: number;
}

export interface StreamRecord {
  readonly recordsRead: number;
  readonly checkpoint: number;
  readonly watermark?: string;
}

export function isLive({ state }: JobRecord): boolean {
  return (LIVE_STATES as readonly string[]).includes(state);
}

export function writeRecord(folder: JobFolder, record: JobRecord): void {
  writeAtomicallySync(folder.record, `${JSON.stringify({ version: VERSION, ...record })}\n`, { mode: 0o600 });
}

/** The record as it was written, or undefined if there is none yet. */
export function storedRecord(folder: JobFolder): JobRecord | undefined {
  let stored: (JobRecord & { version?: unknown }) | null = null;
  try {
    stored = JSON.parse(readFileSync(folder.record, 'utf8'));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    if (!(error instanceof SyntaxError)) throw unreadable(folder, (error as Error).message);
  }
  if (typeof stored?.version === 'number' && stored.version !== VERSION) {
    throw unreadable(folder, `it has version ${stored.version}, and this Millrace reads ${VERSION}`);
  }
  if (!stored || !isSound(stored)) throw unreadable(folder, `it is damaged. To forget the job, remove ${folder.path}`);
  return stored;
}

/** The record, with the state that the job is really in. */
function currentRecord(folder: JobFolder): JobRecord | undefined {
  const record = storedRecord(folder);
  const liveness = record && isLive(record) ? livenessOf(record.driver) : undefined;
  if (liveness === undefined || liveness === 'alive') return record;
  // The driver may have ended properly since the first read.
  const last = storedRecord(folder);
  return last && isLive(last) ? { ...last, state: liveness === 'gone' ? 'died' : 'unknown' } : last;
}

function isSound({ state, driver, file, startedAt, updatedAt, stages }: JobRecord): boolean {
  const isKnown = ([...LIVE_STATES, ...FINAL_STATES] as string[]).includes(state);
  const hasTexts = [file, startedAt, updatedAt, driver?.start].every((text) => typeof text === 'string');
  return isKnown && hasTexts && Array.isArray(stages) && Number.isInteger(driver.pid) && driver.pid > 0;
}

function unreadable({ id }: JobFolder, reason: string): MillraceError {
  return new MillraceError(`Cannot read the record of job ${id}: ${reason}.`);
}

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
