import { mkdir, mkdtemp, readdir, rm, rmdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { livenessOfTag, ownerTag } from '../base/process-identity';

/** A private, hidden folder in which output is put together, on the same disk as its target. */
export interface Staging {
  readonly path: string;
  remove(): Promise<void>;
  /** Also removes the folders that were made to hold it, if they are empty. */
  undo(): Promise<void>;
}

const STAGING_NAME = /^\.millrace-(.+)-\w{6}$/;

/** Makes a staging folder in `parent`, and clears those that dead processes of this host left there. */
export async function createStaging(parent: string): Promise<Staging> {
  const firstMade = await mkdir(parent, { recursive: true });
  await clearLeftovers(parent);
  const path = await mkdtemp(join(parent, `.millrace-${ownerTag()}-`));
  // A worker that is being stopped may still add a file.
  const remove = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
  return {
    path,
    remove,
    async undo(): Promise<void> {
      await remove();
      if (firstMade === undefined) return;
      for (let folder = parent; folder.length >= firstMade.length; folder = dirname(folder)) {
        await rmdir(folder).catch(() => undefined);
      }
    },
  };
}

/** The staging folder that `path` is, or is in. */
export function stagingAround(path: string): string | undefined {
  if (STAGING_NAME.test(basename(path))) return path;
  return dirname(path) === path ? undefined : stagingAround(dirname(path));
}

async function clearLeftovers(parent: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const owner = STAGING_NAME.exec(name)?.[1];
    if (owner === undefined || livenessOfTag(owner) !== 'gone') continue;
    // Another user's leftovers cannot be removed, and do no harm.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => undefined);
  }
}
