import { resolve, sep } from 'node:path';
import type { Files } from '../../fs/systems/files';
import type { SinkConnector } from '../../plan/sink';

const nothing = async (): Promise<void> => {};

/** Stands in for a sink, which is never called. */
export function idleSink(real: SinkConnector<unknown>, take: (element: unknown) => void): SinkConnector<unknown> {
  return {
    label: real.label,
    address: real.address,
    target: real.target,
    takesStreams: true,
    begin: async () => ({ ticket: null, prepare: async () => null, commit: async () => [], close: nothing }),
    open: () => ({ write: (element) => void take(element), finish: async () => null, abort: nothing }),
  };
}

/** A step's `files`, which changes nothing outside the job's temporary folder. `skip` hears of what it left undone. */
export function readOnlyFiles(files: Files, tempDir: string, skip: (path: string) => void): Files {
  const skips = (path: string): boolean => {
    const isScratch = resolve(path).startsWith(`${resolve(tempDir)}${sep}millrace-job-`);
    if (!isScratch) skip(path);
    return !isScratch;
  };
  const refuse = async (): Promise<never> => {
    throw new Error('A preview stages no output.');
  };
  return {
    read: (path, options) => files.read(path, options),
    readText: (path) => files.readText(path),
    stream: (path, options) => files.stream(path, options),
    stat: (path) => files.stat(path),
    match: (pattern) => files.match(pattern),
    async write(path, data): Promise<void> {
      if (!skips(path)) return files.write(path, data);
      // Whatever makes the data may be waiting for it to be taken.
      if (typeof data === 'object' && Symbol.asyncIterator in data) for await (const chunk of data) void chunk;
    },
    create: (path) =>
      skips(path) ? { write: (): undefined => {}, close: nothing, abort: nothing } : files.create(path),
    remove: (path) => (skips(path) ? nothing() : files.remove(path)),
    stage: refuse,
    stageFolder: refuse,
  };
}
