import type { Stats } from 'node:fs';
import { chmod, link, lstat, mkdir, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { Fault } from '../../../base/fault';
import { errorCode } from '../../file-fault';
import { mapLimited } from '../../../base/map-limited';
import { createStaging } from '../../staging';
import { accessFault } from '../access-fault';
import type { FileContent, Staging } from '../files';
import { assemble } from './local-files';
import { foldersOf } from './names';

type Undo = () => Promise<void>;

/** Stages named files for a folder on this machine. No symbolic link inside the folder is followed. */
export async function stageLocalFolder(folder: string): Promise<Staging<ReadonlyMap<string, FileContent>>> {
  const root = resolve(folder);
  const staging = await createStaging(root);
  const draftOf = (name: string): string => join(staging.path, '.output', name);
  let names: string[] = [];
  let isRestored = true;
  const folders = (): string[] => [...new Set(names.flatMap(foldersOf))];

  async function inspect(name: string, wanted: 'file' | 'folder'): Promise<Stats | undefined> {
    const stats = await lstat(join(root, name)).catch((error: unknown) => {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw error;
    });
    if (!stats || (wanted === 'file' ? stats.isFile() : stats.isDirectory())) return stats;
    const problem = stats.isSymbolicLink() ? 'a symbolic link, which could lead outside the folder' : `not a ${wanted}`;
    throw new Fault(`Cannot write ${join(folder, name)}: it is ${problem}.`, {
      hint: 'Remove it, or use another name.',
    });
  }

  /** On a disk that ignores case, this is where two names turn out to be one. */
  async function reserve(name: string): Promise<void> {
    await mkdir(dirname(draftOf(name)), { recursive: true });
    await writeFile(draftOf(name), '', { flag: 'wx' }).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw error;
      throw new Fault(`Cannot write ${join(folder, name)}: this disk takes another of the names for the same file.`);
    });
  }

  async function publish(name: string, undo: Undo[]): Promise<void> {
    const [target, backup] = [join(root, name), join(staging.path, '.earlier', name)];
    const existing = await inspect(name, 'file');
    if (existing) {
      await chmod(draftOf(name), existing.mode & 0o777);
      await mkdir(dirname(backup), { recursive: true });
      // Some disks have no hard links.
      await link(target, backup).catch(() => rename(target, backup));
    }
    undo.push(() => (existing ? rename(backup, target) : rm(target, { force: true })));
    await rename(draftOf(name), target);
  }

  return {
    folder: staging.path,
    async prepare(files: ReadonlyMap<string, FileContent>): Promise<void> {
      names = [...files.keys()];
      for (const name of folders()) await inspect(name, 'folder');
      await mapLimited(names, (name) => inspect(name, 'file').then(() => reserve(name)));
      await assemble([...files.values()], names.map(draftOf), staging.path);
    },
    async commit(): Promise<string[]> {
      const undo: Undo[] = [];
      try {
        for (const name of folders()) {
          if (await inspect(name, 'folder')) continue;
          await mkdir(join(root, name));
          undo.push(() => rmdir(join(root, name)).catch(() => undefined));
        }
        await mapLimited(names, (name) => publish(name, undo));
      } catch (error) {
        for (const step of undo.reverse()) await step().catch(() => (isRestored = false));
        if (isRestored) throw error;
        const { message } = accessFault(error, 'write', folder) as Error;
        throw new Fault(`${message} Some files could not be put back, and hold the new output.`, {
          hint: `Run the job again. Until then, the earlier files are in ${join(staging.path, '.earlier')}.`,
        });
      }
      await staging.remove().catch(() => undefined);
      return names.map((name) => join(folder, name));
    },
    // Unless all was put back, the staging folder has the only copies of the earlier files.
    abort: async () => (isRestored ? staging.undo() : undefined),
  };
}
