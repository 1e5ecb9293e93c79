import { createHash } from 'node:crypto';
import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { JobError, MillraceError, UsageError } from '../../base/errors';
import { livenessOfTag, ownerTag } from '../../base/process-identity';

const PREFIX = 'lock-';
/** Allows for small corrections of the clock. */
const SLACK_MS = 1000;

/**
 * Claims a folder, and returns the way to release it. Each run puts down a lock file and then looks for others', so two
 * that start together may both give way, but never both go on. A lock file from another host cannot be checked, and counts
 * as dead: a replaced container must be able to resume.
 */
export async function lockFolder(folder: string, runId: string): Promise<() => Promise<void>> {
  const lockFile = `${PREFIX}${runId}-${ownerTag()}`;
  const release = (): Promise<void> => rm(join(folder, lockFile), { force: true });
  // A full disk leaves an empty lock file, which would keep out this process's later runs.
  await writeFile(join(folder, lockFile), String(Date.now())).catch((error: Error) =>
    release().then(() => Promise.reject(error)),
  );
  for (const name of await readdir(folder)) {
    if (!isLock(name) || name === lockFile) continue;
    const owner = name.slice(name.indexOf('-', PREFIX.length) + 1);
    if (livenessOfTag(owner) === 'alive' && !(await predatesOwner(join(folder, name), owner))) {
      await release();
      throw new UsageError(`Another job is using the checkpoint in ${folder}.\nWait for it, or name another folder.`);
    }
    await rm(join(folder, name), { force: true });
  }
  return release;
}

/** Process ids come round again after a reboot, and a restarted container gives the same one to the same program. */
async function predatesOwner(lockFile: string, owner: string): Promise<boolean> {
  const madeAt = parseInt(await readFile(lockFile, 'utf8').catch(() => '0'));
  const ageSeconds = owner === ownerTag() ? process.uptime() : uptime();
  return madeAt < Date.now() - ageSeconds * 1000 - SLACK_MS;
}

export function isLock(name: string): boolean {
  return name.startsWith(PREFIX);
}

export function cannotKeep(folder: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  return new JobError(`Cannot keep a checkpoint in ${folder}: ${(cause as Error).message}`, { cause });
}

export function otherFormat(folder: string, found: number, known: number, startOver: string): UsageError {
  return new UsageError(
    `The checkpoint in ${folder} has format ${found}, and this Millrace reads format ${known}.\n` +
      `Resume with the Millrace that wrote it, or ${startOver} to start over.`,
  );
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
