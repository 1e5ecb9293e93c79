import { PassThrough } from 'node:stream';
import type { FileWriter } from './files';

const WAITING_BYTES = 1024 * 1024;

/** Lets bytes be pushed to a `write` that pulls them. */
export function fileWriter(write: (chunks: AsyncIterable<Uint8Array>) => Promise<void>): FileWriter {
  const pipe = new PassThrough({ highWaterMark: WAITING_BYTES }).on('error', () => undefined);
  let failure: { readonly error: unknown } | undefined;
  let drained: Promise<void> | undefined;
  let release: (() => void) | undefined;
  const ended = write(pipe)
    .catch((error: unknown) => void (failure = { error }))
    .finally(() => release?.());
  pipe.on('drain', () => release?.());

  async function drain(): Promise<void> {
    await new Promise<void>((resolve) => (release = resolve));
    drained = undefined;
    if (failure) throw failure.error;
  }

  return {
    write(bytes: Uint8Array): Promise<void> | undefined {
      if (pipe.writableEnded) throw new Error('A file cannot be written to after it is closed.');
      if (failure) return Promise.reject(failure.error);
      if (bytes.length === 0 || pipe.write(Buffer.from(bytes))) return undefined;
      // `close` reports the failure to a caller that does not wait here.
      (drained ??= drain()).catch(() => undefined);
      return drained;
    },
    async close(): Promise<void> {
      pipe.end();
      await ended;
      if (failure) throw failure.error;
    },
    async abort(): Promise<void> {
      pipe.destroy(new Error('the write was given up'));
      await ended;
    },
  };
}
