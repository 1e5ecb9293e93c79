import { constants } from 'node:fs';
import { access, type FileHandle, open, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { Fault } from '../base/fault';
import { errorCode, ifExists } from './file-fault';
import { OutputLock } from './staging/lock';
import { localFileSystem } from './systems/local';

export function isStandardOutput(path: string): boolean {
  return path === '-' || path === '/dev/stdout' || path === '/dev/fd/1';
}

/** The file that a local path leads to, or nothing if it is a `Device`. Throws if it cannot be written. */
export async function localFileAt(path: string): Promise<string | undefined> {
  if (isStandardOutput(path)) return undefined;
  const existing = await ifExists(stat(path));
  if (existing?.isDirectory() || /[\\/]$/.test(path)) {
    throw new Fault(`Cannot write ${path}: it is a folder.`, { hint: 'Name a file, or shards such as folder/part-*.' });
  }
  if (!existing) return followLinks(resolve(path));
  await access(path, constants.W_OK);
  return existing.isFile() ? realpath(path) : undefined;
}

/** A link to a file that does not exist yet is written through, as a shell would. */
async function followLinks(path: string): Promise<string> {
  const next = await readlink(path).catch(() => undefined);
  return next === undefined ? path : followLinks(resolve(dirname(path), next));
}

/** The lock that a stream holds for as long as it adds to a local file. `path` is the file as the user named it. */
export function appendLock(file: string, path: string, signal?: AbortSignal): OutputLock {
  const [folder, key] = [dirname(file), basename(file)];
  return new OutputLock({ system: localFileSystem, folder, key, path, waits: false, signal });
}

/** Standard output, a pipe or a device. It stays open between sends, since a pipe's reader takes a close for the end. */
export class Device {
  readonly #path: string;
  #handle: FileHandle | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  async send(chunks: AsyncIterable<Uint8Array>): Promise<void> {
    if (isStandardOutput(this.#path)) return sendToStandardOutput(chunks);
    this.#handle ??= await open(this.#path, constants.O_WRONLY);
    for await (const chunk of chunks) await this.#handle.writeFile(chunk);
  }

  /** Sends a whole output, and closes. */
  async sendAll(chunks: AsyncIterable<Uint8Array>): Promise<void> {
    try {
      await this.send(chunks);
    } catch (error) {
      // A reader such as `head` has all that it wants.
      if (errorCode(error) !== 'EPIPE' || !isStandardOutput(this.#path)) throw error;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.#handle?.close();
  }
}

async function sendToStandardOutput(chunks: AsyncIterable<Uint8Array>): Promise<void> {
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
