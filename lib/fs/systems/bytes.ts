import type { FileHandle } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { types } from 'node:util';
import type { FileWriter } from './files';

export async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export async function* chunksOf(data: string | Uint8Array | AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  if (typeof data === 'string') return yield Buffer.from(data);
  if (types.isUint8Array(data)) return yield data;
  const refusal = 'the data must be a string, a Uint8Array or an async iterable of Uint8Arrays';
  if (typeof data?.[Symbol.asyncIterator] !== 'function') throw new Error(refusal);
  for await (const chunk of data) {
    if (!types.isUint8Array(chunk)) throw new Error(refusal);
    yield chunk;
  }
}

/** Stores a stream in one request if it fits a block, and in blocks whose sizes `sizeOf` gives if it does not. */
export async function inOneOrBlocks(
  chunks: AsyncIterable<Uint8Array>,
  sizeOf: (index: number) => number,
  store: { one(bytes: Buffer): Promise<unknown>; blocks(blocks: AsyncIterable<Buffer>): Promise<unknown> },
): Promise<void> {
  const blocks = blocksOf(chunks, sizeOf);
  try {
    let first = (await blocks.next()).value as Block | undefined;
    if (first!.isLast) return void (await store.one(first!.bytes));
    async function* all(): AsyncGenerator<Buffer> {
      yield first!.bytes;
      first = undefined;
      for await (const { bytes } of blocks) yield bytes;
    }
    await store.blocks(all());
  } finally {
    await blocks.return(undefined);
  }
}

interface Block {
  readonly bytes: Buffer;
  readonly isLast: boolean;
}

async function* blocksOf(chunks: AsyncIterable<Uint8Array>, sizeOf: (index: number) => number): AsyncGenerator<Block> {
  let waiting: Buffer[] = [];
  let [length, index] = [0, 0];
  for await (let chunk of chunks) {
    while (length + chunk.length > sizeOf(index)) {
      const taken = sizeOf(index++) - length;
      const bytes = Buffer.concat([...waiting, chunk.subarray(0, taken)]);
      [waiting, length, chunk] = [[], 0, chunk.subarray(taken)];
      yield { bytes, isLast: false };
    }
    waiting.push(Buffer.from(chunk));
    length += chunk.length;
  }
  yield { bytes: Buffer.concat(waiting), isLast: true };
}

/** Reads `length` bytes, or fewer at the end of the file. */
export async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}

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
