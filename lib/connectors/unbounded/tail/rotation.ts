import type { BigIntStats } from 'node:fs';
import { type FileHandle, open, readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Fault } from '../../../base/fault';
import { ifExists } from '../../../fs/file-fault';
import { mapLimited } from '../../../base/map-limited';
import { readAt } from '../../../fs/systems/bytes';
import { type GrowingFile, matchesOffset, type TailOffset } from './offset';

/** One of the files that have had the followed name. While it is open, a rename or a removal cannot take it away. */
export interface LogFile extends GrowingFile {
  readonly inode: string;
  readonly handle: FileHandle;
}

interface Entry {
  readonly path: string;
  readonly stats: BigIntStats;
}

/** What rotation adds to a name: `.1`, `-20240301`, `.2024-03-01_09`, `.old`. Compressed copies do not count. */
const ROTATED_ENDING = /^[._-](?:\d[\d._T-]*Z?|old|bak)$/;

/** Undefined if there is no such file. */
export async function openLogFile(path: string): Promise<LogFile | undefined> {
  const found = await entryAt(path);
  if (found && !found.stats.isFile()) {
    throw new Fault(`Cannot follow ${path}: it is not a regular file.`, {
      hint: "For a folder, use watchFiles. For a pipe, send it to standard input, which is tailFile('-', format).",
    });
  }
  const handle = await ifExists(open(path, 'r'));
  if (!handle) return undefined;
  const inode = String((await handle.stat({ bigint: true })).ino);
  return { name: path, inode, handle, read: (position, length) => readAt(handle, position, length) };
}

/** The file that goes on from an offset: the one at `path`, or one that it was renamed or copied to. */
export async function findLogFile(path: string, offset: TailOffset): Promise<LogFile | undefined> {
  const { rotated, all } = await filesBeside(path, () => true);
  const renamed = all.filter(({ stats }) => String(stats.ino) === offset.inode);
  // With nothing read, only the inode can tell.
  const others = offset.witness ? [path, ...rotated.reverse().map((entry) => entry.path)] : [];
  for (const candidate of [...renamed.map((entry) => entry.path), ...others]) {
    const file = await openLogFile(candidate);
    if (file && (await matchesOffset(file, offset))) return file;
    await file?.handle.close();
  }
  return undefined;
}

/** The path of the file that came after `current`, once the writer has moved on to it. */
export async function successorOf(path: string, current: LogFile): Promise<string | undefined> {
  const named = await entryAt(path);
  if (named && String(named.stats.ino) === current.inode) return undefined;
  const own = await current.handle.stat({ bigint: true });
  const { rotated } = await filesBeside(path, (isRotated) => isRotated);
  const missed = rotated.find(
    ({ stats }) => stats.ino !== own.ino && stats.mtimeNs > own.mtimeNs && stats.birthtimeNs >= own.birthtimeNs,
  );
  return missed?.path ?? (named && named.stats.size > 0 ? path : undefined);
}

/** The files beside the one that `path` leads to, oldest first. */
async function filesBeside(
  path: string,
  isWanted: (isRotated: boolean) => boolean,
): Promise<{ all: Entry[]; rotated: Entry[] }> {
  const real = (await ifExists(realpath(path))) ?? path;
  const [folder, base] = [dirname(real), basename(real)];
  const isRotated = (name: string): boolean => name.startsWith(base) && ROTATED_ENDING.test(name.slice(base.length));
  const names = (await readdir(folder).catch(() => [])).filter((name) => isWanted(isRotated(name)));
  const entries = await mapLimited(names, (name) => entryAt(join(folder, name)).catch(() => undefined));
  const all = entries
    .filter((entry): entry is Entry => entry?.stats.isFile() === true)
    .sort((a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs));
  return { all, rotated: all.filter((entry) => isRotated(basename(entry.path))) };
}

async function entryAt(path: string): Promise<Entry | undefined> {
  const stats = await ifExists(stat(path, { bigint: true }));
  return stats && { path, stats };
}
