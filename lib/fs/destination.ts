import { constants, type Stats } from 'node:fs';
import { access, chmod, open, readlink, realpath, rename, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { Fault } from '../base/fault';
import type { Chunks } from '../base/chunks';
import { errorCode } from './file-fault';
import { ShardSet } from './shard-set';

/** Where output goes. Files are staged in `folder` and renamed; a stream is sent its bytes. */
export type Destination =
  | {
      readonly kind: 'files';
      readonly folder: string;
      /** Moves staged files into place, and returns their paths in the form that the user gave. */
      publish(files: readonly string[], staging: string): Promise<string[]>;
    }
  | { readonly kind: 'stream'; readonly folder: string; send(chunks: Chunks): Promise<void> };

export function isStandardOutput(path: string): boolean {
  return path === '-' || path === '/dev/stdout' || path === '/dev/fd/1';
}

/** Finds out what `path` is, and throws if it cannot be written. */
export async function destinationOf(path: string): Promise<Destination> {
  if (isStandardOutput(path)) return { kind: 'stream', folder: tmpdir(), send: sendWhileRead };
  if (path.includes('*')) return shardsAt(path);
  const existing = await statIfAny(path);
  if (existing?.isDirectory() || /[\\/]$/.test(path)) {
    throw new Fault(`Cannot write ${path}: it is a folder.`, { hint: 'Name a file, or shards such as folder/part-*.' });
  }
  if (existing) await access(path, constants.W_OK);
  if (existing && !existing.isFile()) {
    return { kind: 'stream', folder: tmpdir(), send: (chunks) => sendToDevice(path, chunks) };
  }
  const target = existing ? await realpath(path) : await followLinks(resolve(path));
  return {
    kind: 'files',
    folder: dirname(target),
    async publish([file]: readonly string[]): Promise<string[]> {
      if (existing) await chmod(file, existing.mode & 0o777);
      await rename(file, target);
      return [path];
    },
  };
}

async function statIfAny(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error: unknown) => {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  });
}

/** A link to a file that does not exist yet is written through, as a shell would. */
async function followLinks(path: string): Promise<string> {
  const next = await readlink(path).catch(() => undefined);
  return next === undefined ? path : followLinks(resolve(dirname(path), next));
}

function shardsAt(path: string): Destination {
  const folder = resolve(dirname(path));
  const shards = new ShardSet(folder, basename(path));
  return {
    kind: 'files',
    folder,
    async publish(files: readonly string[], staging: string): Promise<string[]> {
      await shards.replace(files, staging);
      return shards.names(files.length).map((name) => join(dirname(path), name));
    },
  };
}

async function sendToDevice(path: string, chunks: Chunks): Promise<void> {
  const handle = await open(path, constants.O_WRONLY);
  try {
    for await (const chunk of chunks) await handle.writeFile(chunk);
  } finally {
    await handle.close();
  }
}

export async function sendToStandardOutput(chunks: Chunks): Promise<void> {
  // The failed write reports the error; unheard, the event would also crash the host.
  const ignore = (): void => undefined;
  process.stdout.on('error', ignore);
  try {
    for await (const chunk of chunks) {
      await new Promise<void>((done, fail) => process.stdout.write(chunk, (error) => (error ? fail(error) : done())));
    }
  } catch (error) {
    await new Promise(setImmediate);
    throw error;
  } finally {
    process.stdout.off('error', ignore);
  }
}

/** A reader such as `head` has all that it wants. */
async function sendWhileRead(chunks: Chunks): Promise<void> {
  await sendToStandardOutput(chunks).catch((error: unknown) => {
    if (errorCode(error) !== 'EPIPE') throw error;
  });
}
