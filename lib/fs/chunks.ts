import { type FileHandle, open } from 'node:fs/promises';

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
