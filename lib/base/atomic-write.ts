import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { mkdir, open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

export interface AtomicWriteOptions {
  /** The file's permissions, exactly. By default, those of any new file. */
  readonly mode?: number;
  /** Has the file and its name outlast a power cut. */
  readonly durable?: boolean;
  /** Where the content is gathered, on the same disk. The default, the path and `.new`, suits a file with one writer. */
  readonly draft?: string;
}

/** Makes or replaces a file. A reader finds the old content or the new, and a failure leaves the old. */
export async function writeAtomically(
  path: string,
  content: string | AsyncIterable<Uint8Array>,
  { mode, durable, draft = `${path}.new` }: AtomicWriteOptions = {},
): Promise<void> {
  const handle = await open(draft, 'w', mode);
  try {
    try {
      await writeFile(handle, content);
      if (mode !== undefined) await handle.chmod(mode);
      if (durable) await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  if (durable) await syncFolder(dirname(path));
}

/** For a process that is about to exit. */
export function writeAtomicallySync(
  path: string,
  content: string,
  { mode, draft = `${path}.new` }: Omit<AtomicWriteOptions, 'durable'> = {},
): void {
  try {
    writeFileSync(draft, content, { mode });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** Has a file's content outlast a power cut. */
export async function syncFile(path: string): Promise<void> {
  const handle = await open(path, 'r+');
  await handle.sync().finally(() => handle.close());
}

/** Has a folder's list of names outlast a power cut. */
export async function syncFolder(path: string): Promise<void> {
  try {
    const handle = await open(path, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // Windows and some network disks cannot sync a folder, and one that may only be written to cannot be opened.
    if (!['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EACCES'].includes((error as NodeJS.ErrnoException).code!))
      throw error;
  }
}

/** Makes a folder and those above it, and returns the new ones. A recursive `mkdir` would call a full disk ENOENT. */
export async function makeFolders(path: string, mode?: number): Promise<string[]> {
  const folder = resolve(path);
  const isThere = (): Promise<boolean> =>
    stat(folder).then(
      (stats) => stats.isDirectory(),
      (error: NodeJS.ErrnoException) => (error.code === 'ENOENT' ? false : Promise.reject(error)),
    );
  for (let above: string[] | undefined; ; above = await makeFolders(dirname(folder), mode)) {
    try {
      await mkdir(folder, mode);
      return [...(above ?? []), folder];
    } catch (error) {
      if (await isThere()) return above ?? [];
      if (above || (error as NodeJS.ErrnoException).code !== 'ENOENT' || dirname(folder) === folder) throw error;
    }
  }
}
