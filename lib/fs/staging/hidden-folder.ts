import { mkdtemp, readdir, rm, rmdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { makeFolders } from '../../base/atomic-write';
import { livenessOfTag, ownerTag } from '../../base/process-identity';

const STAGING_NAME = /^\.millrace-(.+)-\w{6}$/;

/** A private folder on a disk, named after the process that owns it. */
export class HiddenFolder {
  path = '';
  /** The folders that were made to hold it or the output. */
  readonly made: string[] = [];

  /** Also clears the ones that dead processes of this host left in `parent`. */
  static async make(parent: string): Promise<HiddenFolder> {
    const folder = new HiddenFolder();
    folder.made.push(...(await makeFolders(parent)));
    await clearLeftovers(parent);
    folder.path = await mkdtemp(resolve(parent, `.millrace-${ownerTag()}-`));
    return folder;
  }

  remove(): Promise<void> {
    // A worker that is being stopped may still add a file.
    return rm(this.path, { recursive: true, force: true, maxRetries: 3 });
  }

  /** Also removes the folders that were made, if they are empty. */
  async undo(): Promise<void> {
    await this.remove();
    for (const folder of [...this.made].sort().reverse()) await rmdir(folder).catch(() => undefined);
  }
}

/** The hidden folder that `path` is, or is in. */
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
