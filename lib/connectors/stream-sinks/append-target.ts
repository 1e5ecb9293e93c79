import { constants } from 'node:fs';
import { type FileHandle, mkdir, open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Fault } from '../../base/fault';
import type { Chunks } from '../../base/chunks';
import { destinationOf, isStandardOutput, sendToStandardOutput } from '../../fs/destination';
import { fileFault } from '../../fs/file-fault';
import type { Outbox } from './outbox';

/** A file, standard output, a pipe or a device, which a stream adds to. */
export interface AppendTarget {
  readonly name: string;
  /** Set for a file, in which writing the same range again changes nothing. */
  readonly isFile: boolean;
  /** Guards against a file that something else has changed. */
  assertEndsAt(size: number): Promise<void>;
  /** Makes `chunks` the bytes from `start` to `end`. */
  write(chunks: Chunks, start: number, end: number): Promise<void>;
  close(): Promise<void>;
}

export async function openAppendTarget(path: string, outbox: Outbox): Promise<AppendTarget> {
  const name = isStandardOutput(path) ? 'stdout' : path;
  const explain = (error: unknown): Promise<never> => Promise.reject(fileFault(error, 'write', name));
  const { kind } = await destinationOf(path).catch(explain);
  const isFile = kind === 'files';
  if (isFile) await mkdir(dirname(path), { recursive: true }).catch(explain);
  // It stays open, since the reader of a pipe takes a close for the end.
  let device: FileHandle | undefined;

  async function send(chunks: Chunks): Promise<void> {
    // Unlike a batch job, a stream fails once its reader has gone: it would otherwise go on for ever, for nobody.
    if (isStandardOutput(path)) return sendToStandardOutput(chunks);
    device ??= await open(path, constants.O_WRONLY);
    for await (const chunk of chunks) await device.writeFile(chunk);
  }

  async function assertSize(least: number, most: number): Promise<void> {
    if (!isFile || least === 0) return;
    const size = (await stat(path).catch(() => undefined))?.size ?? 0;
    if (size >= least && size <= most) return;
    throw new Fault(`Cannot add to ${path}: this job left ${least} bytes in it, but it has ${size}.`, {
      hint: 'Put the file back as it was. For output that can be moved away while a job runs, put a * in its name.',
    });
  }

  async function put(chunks: Chunks, start: number, end: number): Promise<void> {
    // An earlier run may have written a part of the range.
    await assertSize(start, end);
    const handle = await open(path, start === 0 ? 'w' : 'r+');
    try {
      let position = start;
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length;) {
          at += (await handle.write(chunk, at, chunk.length - at, position + at)).bytesWritten;
        }
        position += chunk.length;
      }
    } finally {
      await handle.close();
    }
    await outbox.sync(path);
    if (start === 0) await outbox.sync(dirname(path));
  }

  return {
    name,
    isFile,
    assertEndsAt: (size) => assertSize(size, size),
    write: (chunks, start, end) => (isFile ? put(chunks, start, end) : send(chunks)).catch(explain),
    close: async () => device?.close(),
  };
}
