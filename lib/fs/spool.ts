import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, fstatSync, openSync, constants } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { addAbortSignal, type Readable } from 'node:stream';
import { Fault } from '../base/fault';
import type { Chunks } from '../base/chunks';
import { fileFault } from './file-fault';

export interface Spooled {
  readonly path: string;
  readonly size: number;
  readonly digest: string;
}

/**
 * Copies chunks to a private file in `folder`. Equal input gets an equal name: the digest of `identity` where the
 * caller has one, and of the content otherwise.
 */
export async function spool(chunks: Chunks, folder: string, signal: AbortSignal, identity?: string): Promise<Spooled> {
  const hash = createHash('sha256').update(identity ?? '');
  const draft = join(folder, `spool-${randomUUID()}`);
  const failed = (error: unknown): never => {
    throw fileFault(error, 'write', `a copy of the input in ${folder}`);
  };
  const handle = await open(draft, 'wx', 0o600).catch(failed);
  let size = 0;
  try {
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      if (identity === undefined) hash.update(chunk);
      await handle.writeFile(chunk).catch(failed);
      size += chunk.length;
    }
  } catch (error) {
    await handle.close();
    await rm(draft, { force: true });
    throw error;
  }
  await handle.close().catch(failed);
  const digest = hash.digest('hex').slice(0, 32);
  const path = join(folder, `input-${digest}`);
  await rename(draft, path).catch(failed);
  return { path, size, digest };
}

export function isStandardInput(path: string): boolean {
  return path === '-' || path === '/dev/stdin' || path === '/dev/fd/0';
}

/** What standard input, a pipe or a device gives, until it ends or `signal` aborts. */
export function streamChunks(path: string, signal: AbortSignal): Chunks {
  return addAbortSignal(signal, isStandardInput(path) ? unreadStdin() : openStream(path)) as Chunks;
}

function unreadStdin(): Readable {
  const { stdin } = process;
  if (!stdin.readableEnded && stdin.listenerCount('readable') === 0) return stdin;
  throw new Fault('Standard input can be read only once.', { hint: 'Read it in one step, and branch from there.' });
}

function openStream(path: string): Readable {
  // A blocking open or read of a quiet pipe would hold a thread that no abort can free.
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  if (fstatSync(fd).isFIFO()) return new Socket({ fd, readable: true, writable: false });
  return createReadStream(path, { fd });
}
