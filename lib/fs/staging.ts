import { mkdir, mkdtemp, readdir, readlink, rm, rmdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { errorCode } from './file-fault';

/** A private, hidden folder in which output is put together, on the same disk as its target. */
export interface Staging {
  readonly path: string;
  remove(): Promise<void>;
  /** Also removes the folders that were made to hold it, if they are empty. */
  undo(): Promise<void>;
}

const STAGING_NAME = /^\.millrace-([0-9a-f]+)-(\d+)-\w{6}$/;

/** Makes a staging folder in `parent`, and clears those that dead processes of this host left there. */
export async function createStaging(parent: string): Promise<Staging> {
  const firstMade = await mkdir(parent, { recursive: true });
  const host = await hostTag();
  await clearLeftovers(parent, host);
  const path = await mkdtemp(join(parent, `.millrace-${host}-${process.pid}-`));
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

/** Equal for processes that see each other's ids. Containers may share a host name without that. */
async function hostTag(): Promise<string> {
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(hostname() + namespace)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16);
}

async function clearLeftovers(parent: string, host: string): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const owner = STAGING_NAME.exec(name);
    if (owner?.[1] !== host || isAlive(Number(owner[2]))) continue;
    // Another user's leftovers cannot be removed, and do no harm.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => undefined);
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}
