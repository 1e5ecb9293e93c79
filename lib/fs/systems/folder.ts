import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { mapLimited } from '../../base/map-limited';
import { ifExists, ignoring, versionOf } from '../file-fault';
import type { FileInfo, FileSystem } from './file-system';
import { inFolder, schemeOf } from './url';

/** Spark leaves this in a finished table, even one with no rows. */
export const SUCCESS_MARK = '_SUCCESS';

/** What Spark and Hive leave out of a table: markers, checksums, and work in progress. */
export function isLeftOut(name: string): boolean {
  return /^\.|^_[^=]*$|\._COPYING_$|_\$folder\$$|^$/.test(name);
}

/** The data files in a folder and below it, by their names within it, in order. There are none if it is no folder. */
export async function listFolder(
  system: FileSystem,
  folder: string,
  signal?: AbortSignal,
): Promise<Map<string, FileInfo>> {
  const found: [string, FileInfo][] = [];
  if (schemeOf(folder) === undefined) for await (const entry of walk(folder, signal)) found.push(entry);
  else if (system.list) {
    const prefix = inFolder(folder, '');
    for await (const file of system.list(prefix, { deep: true, signal })) {
      const name = file.path.slice(prefix.length);
      if (!name.split('/').some(isLeftOut)) found.push([name, file]);
    }
  }
  return new Map(found.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Unlike a glob's walk, it fails at a folder that it may not read, whose rows would otherwise go missing. */
async function* walk(root: string, signal?: AbortSignal): AsyncGenerator<[string, FileInfo]> {
  for (let folders = ['']; folders.length > 0;) {
    signal?.throwIfAborted();
    const lists = await mapLimited(folders, async (folder) => {
      const names = (await readdir(join(root, folder)).catch(ignoring('ENOENT', 'ENOTDIR'))) ?? [];
      return names.filter((name) => !isLeftOut(name)).map((name) => folder + name);
    });
    const names = lists.flat();
    const kinds = await mapLimited(names, (name) => ifExists(stat(join(root, name))));
    folders = names.filter((_, at) => kinds[at]?.isDirectory()).map((name) => `${name}/`);
    for (const [at, name] of names.entries()) {
      const stats = kinds[at];
      if (stats?.isFile()) yield [name, { path: join(root, name), size: stats.size, version: versionOf(stats) }];
    }
  }
}
