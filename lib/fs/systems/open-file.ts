import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { ChunkReader } from '../../base/chunks';
import { changedFault, fileFault, versionOf } from '../file-fault';
import { asFatal } from './access-fault';
import type { Files } from './files';

/** One version of a file, read into the caller's own memory. Its errors fail the job, as no record is to blame. */
export interface OpenFile {
  /** Fills `target` from `position` on, and returns how many bytes that took: fewer only at the end of the file. */
  read(target: Uint8Array, position: number): number | Promise<number>;
  /** Call after reading. A store checks the version in each request, but a disk can only be asked afterwards. */
  assertUnchanged(): void;
  close(): void | Promise<void>;
}

export interface OpenOptions {
  readonly version?: string;
  /** What to call a local file in messages. */
  readonly name?: string;
  /** Promises reads that follow one another up to this offset, so that one request can serve them all. */
  readonly end?: number;
}

/** Reads block, since a trip through the thread pool costs more than copying from the page cache. */
export function openLocalFile(path: string, { version, name = path }: OpenOptions): OpenFile {
  function reading<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw fileFault(error, 'read', name);
    }
  }

  function assertUnchanged(): void {
    if (version === undefined) return;
    const stats = reading(() => statSync(path, { throwIfNoEntry: false }));
    if (!stats || versionOf(stats) !== version) throw changedFault(name);
  }

  assertUnchanged();
  const fd = reading(() => openSync(path, 'r'));
  return {
    read(target, position): number {
      let filled = 0;
      for (let count = -1; count !== 0 && filled < target.length; filled += count) {
        count = reading(() => readSync(fd, target, filled, target.length - filled, position + filled));
      }
      return filled;
    },
    assertUnchanged,
    close: () => closeSync(fd),
  };
}

export function openRemoteFile(files: Files, url: string, { version, end }: OpenOptions): OpenFile {
  const request = (start: number, end: number): ChunkReader =>
    new ChunkReader(files.stream(url, { start, end, version }));
  let sequence: ChunkReader | undefined;
  return {
    async read(target, position): Promise<number> {
      const body =
        end === undefined ? request(position, position + target.length) : (sequence ??= request(position, end));
      try {
        const count = await body.read(target);
        // Reading to the end of an answer keeps its connection.
        if (body !== sequence || position + count === end) await body.read(new Uint8Array(1));
        return count;
      } catch (error) {
        throw asFatal(error);
      } finally {
        if (body !== sequence) await body.close();
      }
    },
    assertUnchanged(): void {},
    close: () => sequence?.close(),
  };
}
