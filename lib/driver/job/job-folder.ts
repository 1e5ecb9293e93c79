import { lstat, mkdtemp, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { makeFolders } from '../../base/atomic-write';
import { JobError } from '../../base/errors';
import { livenessOfTag, ownerTag } from '../../base/process-identity';

const FOLDER_NAME = /^millrace-job-(.+)-\w{6}$/;
const SWEEP_EVERY_MS = 60_000;
const lastSweeps = new Map<string, number>();

/** Makes a folder that only this user can enter, and now and then removes those of drivers that were killed. */
export async function createJobFolder(tempDir: string): Promise<string> {
  try {
    if (performance.now() - (lastSweeps.get(tempDir) ?? -Infinity) > SWEEP_EVERY_MS) {
      await makeFolders(tempDir);
      await sweep(tempDir);
    }
    const prefix = join(tempDir, `millrace-job-${ownerTag()}-`);
    return await mkdtemp(prefix).catch(() => makeFolders(tempDir).then(() => mkdtemp(prefix)));
  } catch (cause) {
    throw new JobError(
      `Cannot make a temporary folder in ${tempDir}: ${(cause as Error).message}\n` +
        'Name a writable folder with the tempDir setting (--temp-dir).',
      { cause },
    );
  }
}

export function removeFolder(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 3 });
}

async function sweep(tempDir: string): Promise<void> {
  if (lastSweeps.size > 100) lastSweeps.clear();
  lastSweeps.set(tempDir, performance.now());
  const names = await readdir(tempDir).catch((): string[] => []);
  const removals = names.map(async (name) => {
    const owner = FOLDER_NAME.exec(name)?.[1];
    if (owner === undefined || livenessOfTag(owner) !== 'gone') return;
    const stats = await lstat(join(tempDir, name));
    if (stats.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid)) await removeFolder(join(tempDir, name));
  });
  await Promise.allSettled(removals);
}
