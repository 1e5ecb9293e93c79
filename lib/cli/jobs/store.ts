import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { MillraceError } from '../../base/errors';

const ID = /^[0-9a-f]{8}$/;

/** Where one detached job keeps its files. Only its user can enter. */
export interface JobFolder {
  readonly id: string;
  readonly path: string;
  readonly record: string;
  /** The driver's stderr and stdout. */
  readonly log: string;
  readonly output: string;
}

export function folderOf(id: string): JobFolder {
  const path = join(jobsHome(), id);
  return { id, path, record: join(path, 'job.json'), log: join(path, 'log'), output: join(path, 'output') };
}

export function createFolder(): JobFolder {
  const folder = folderOf(randomBytes(4).toString('hex'));
  try {
    mkdirSync(jobsHome(), { recursive: true, mode: 0o700 });
    mkdirSync(folder.path, { mode: 0o700 });
    return folder;
  } catch (error) {
    throw unusableHome(error);
  }
}

export function allFolders(): JobFolder[] {
  try {
    return readdirSync(jobsHome()).flatMap((name) => (ID.test(name) ? folderOf(name) : []));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw unusableHome(error);
  }
}

export function removeFolder({ path }: JobFolder): void {
  rmSync(path, { recursive: true, force: true });
}

function jobsHome(): string {
  const { MILLRACE_HOME: own, XDG_STATE_HOME: state } = process.env;
  return resolve(own || join(state || join(homedir(), '.local', 'state'), 'millrace'), 'jobs');
}

function unusableHome(cause: unknown): MillraceError {
  const problem = `Cannot keep job records in ${jobsHome()}: ${(cause as Error).message}`;
  return new MillraceError(`${problem}\nSet MILLRACE_HOME to a folder that you can write to.`, { cause });
}
