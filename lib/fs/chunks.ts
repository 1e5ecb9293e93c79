import { type FileHandle, open } from 'node:fs/promises';

export type Chunks = AsyncIterable<Buffer>;

const FIRST_CHUNK_BYTES = 16 * 1024;
const MAX_CHUNK_BYTES = 1024 * 1024;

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

/** A range of a file in chunks that start small, since many callers want only the first few bytes. */
export async function* fileChunks(path: string, start: number = 0, end: number = Infinity): AsyncGenerator<Buffer> {
  const handle = await open(path, 'r');
  try {
    for (let at = start, size = FIRST_CHUNK_BYTES; at < end; size = Math.min(size * 4, MAX_CHUNK_BYTES)) {
      const wanted = Math.min(size, end - at);
      const chunk = await readAt(handle, at, wanted);
      if (chunk.length > 0) yield chunk;
      if (chunk.length < wanted) return;
      at += wanted;
    }
  } finally {
    await handle.close();
  }
}

export async function* withoutFirstBytes(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  let left = count;
  for await (const chunk of chunks) {
    if (chunk.length > left) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** Joins the first chunks until they hold `count` bytes, so that a signature can be read from one. */
export async function* withHeadOf(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined: Buffer = head?.length ? Buffer.concat([head, chunk]) : chunk;
    head = head && joined.length < count ? joined : undefined;
    if (!head) yield joined;
  }
  if (head?.length) yield head;
}
