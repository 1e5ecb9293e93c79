import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { fileFault } from '../../fs/file-fault';
import { deflateSync, hasGzipName } from '../../fs/gzip';
import type { Files, FileWriter } from '../../fs/systems/files';
import type { SinkWriter } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import type { Encoder } from '../../formats/format';
import type { FileSettings } from '../../formats/options';

/** What one attempt wrote: records with no header, in a file of the staging folder. */
export interface Part<Shape = unknown> {
  readonly path: string;
  /** The offsets at which the file can be cut, each after a record. The last is its size. Empty if there is no file. */
  readonly cuts: readonly number[];
  readonly shape: Shape;
}

/** Where a part's bytes go. The file is made when the first come. */
export interface PartFile {
  readonly path: string;
  write(bytes: Buffer): Wait;
  close(): Wait;
  abort(): Wait;
}

const PLAIN_BLOCK_BYTES = 64 * 1024;
/** Each block is a gzip member, which starts with an empty dictionary. */
const GZIP_BLOCK_BYTES = 1024 * 1024;
const CUTS_PER_SHARD = 8;

export function partWriter<T, Shape>(
  file: PartFile,
  encoder: Encoder<T, Shape>,
  { path: target, shards = 1 }: FileSettings,
): SinkWriter<T, Part<Shape>> {
  const gzip = hasGzipName(target);
  const blockBytes = gzip ? GZIP_BLOCK_BYTES : PLAIN_BLOCK_BYTES;
  const cuts: number[] = [];
  let size = 0;
  let records = 0;
  let nextCut = shards > 1 ? 1 : Infinity;

  function flush(isLast: boolean): Wait {
    const block = encoder.take();
    let wait: Wait;
    if (block.length > 0) {
      const bytes = gzip ? deflateSync(block) : block;
      wait = file.write(bytes);
      size += bytes.length;
    }
    if ((isLast || records >= nextCut) && size > (cuts.at(-1) ?? 0)) {
      cuts.push(size);
      // Cuts thin out as the part grows, yet stay close enough to give even shards of any size.
      nextCut = records + Math.ceil(records / (CUTS_PER_SHARD * shards));
    }
    return wait;
  }

  return {
    write(element: T): Wait {
      const waiting = encoder.add(element);
      return ++records >= nextCut || waiting >= blockBytes ? flush(false) : undefined;
    },
    async finish(): Promise<Part<Shape>> {
      await flush(true);
      await file.close();
      return { path: file.path, cuts, shape: encoder.finish() };
    },
    abort: async () => file.abort(),
  };
}

/** A part on this machine, for the output at `target`. */
export function localPart(path: string, target: string): PartFile {
  let fd: number | undefined;
  let failure: Error | undefined;

  function writing(work: () => void): Wait {
    try {
      if (!failure) work();
    } catch (error) {
      failure = fileFault(error, 'write', target) as Error;
    }
    return failure && Promise.reject(failure);
  }

  function close(): void {
    const open = fd;
    fd = undefined;
    if (open !== undefined) closeSync(open);
  }

  return {
    path,
    write: (bytes) =>
      writing(() => {
        fd ??= openSync(path, 'w');
        for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at);
      }),
    close: () => writing(close),
    abort(): undefined {
      try {
        close();
        rmSync(path, { force: true });
      } catch {
        // The whole staging folder goes when the job ends, and the error that led here matters more.
      }
    },
  };
}

/** A part in a staging folder, on this machine or in a store. */
export function storedPart(path: string, files: Files): PartFile {
  let writer: FileWriter | undefined;
  return {
    path,
    write: (bytes) => (writer ??= files.create(path)).write(bytes),
    close: () => writer?.close(),
    abort: () => writer?.abort(),
  };
}
