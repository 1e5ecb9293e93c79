import { randomBytes } from 'node:crypto';
import { type FileHandle, open, readdir, realpath, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { ignoring, versionOf } from '../file-fault';
import { makeFolders, writeAtomically } from '../../base/atomic-write';
import { ownerTag } from '../../base/process-identity';
import { codedError, staleError } from './access-fault';
import { readAt } from './bytes';
import type { FileInfo, FileSystem, ReadOptions } from './file-system';

const CHUNK_BYTES = 1024 * 1024;

/** The files of this machine. Its "URLs" are paths. */
export const localFileSystem = {
  stat: statFile,

  async *read(path: string, { start = 0, end = Infinity, version }: ReadOptions): AsyncGenerator<Buffer> {
    const handle = await open(path, 'r');
    try {
      const size = await sizeAt(handle, version);
      // Files under /proc and the like claim to be empty.
      for (let at = start, stop = Math.min(end, size || Infinity); at < stop;) {
        const chunk = await readAt(handle, at, Math.min(CHUNK_BYTES, stop - at));
        if (chunk.length === 0) break;
        at += chunk.length;
        yield chunk;
      }
      if (version !== undefined) await sizeAt(handle, version);
    } finally {
      await handle.close();
    }
  },

  /** Lists one folder only, and nothing in one that cannot be read. Patterns have a faster walk of their own. */
  async *list(prefix: string): AsyncGenerator<FileInfo> {
    for (const name of await readdir(dirname(prefix)).catch(() => [])) {
      const file = name.startsWith(basename(prefix)) && (await statFile(join(dirname(prefix), name)));
      if (file) yield file;
    }
  },

  write: (path: string, chunks: AsyncIterable<Uint8Array>): Promise<void> => writeLocalFile(path, chunks),

  async remove(paths: readonly string[]): Promise<void> {
    for (const path of paths) await rm(path, { force: true });
  },
} satisfies FileSystem;

/** With `durable`, the file and its name outlast a power cut. */
export async function writeLocalFile(path: string, chunks: AsyncIterable<Uint8Array>, durable = false): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing && !existing.isFile()) throw codedError(existing.isDirectory() ? 'EISDIR' : 'EEXIST', 'not a file');
  const target = existing ? await realpath(path) : path;
  if (!existing) await makeFolders(dirname(path));
  // Named as a staging folder is, so that a later job clears it if this process is killed.
  const draft = join(dirname(target), `.millrace-${ownerTag()}-${randomBytes(3).toString('hex')}`);
  await writeAtomically(target, chunks, { draft, durable, mode: existing && existing.mode & 0o777 });
}

async function statFile(path: string): Promise<FileInfo | undefined> {
  const stats = await stat(path).catch(ignoring('ENOENT', 'ENOTDIR'));
  return stats && !stats.isDirectory() ? { path, size: stats.size, version: versionOf(stats) } : undefined;
}

async function sizeAt(handle: FileHandle, version: string | undefined): Promise<number> {
  const stats = await handle.stat();
  if (version !== undefined && versionOf(stats) !== version) throw staleError();
  return stats.size;
}
