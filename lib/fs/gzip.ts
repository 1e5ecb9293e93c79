import type { Chunks } from '../base/chunks';
import { fileChunks } from './chunks';

const INFLATED_CHUNK_BYTES = 256 * 1024;
const SMALL_FILE_BYTES = 16 * 1024;

const zlib = (): typeof import('node:zlib') => require('node:zlib') as typeof import('node:zlib');
const stream = (): typeof import('node:stream') => require('node:stream') as typeof import('node:stream');

export function hasGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

export function hasGzipSignature(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Inflates off the main thread. By the time it ends, in any way, `chunks` has been closed. */
export async function* inflate(chunks: Chunks, chunkSize: number = INFLATED_CHUNK_BYTES): AsyncGenerator<Buffer> {
  const source = stream().Readable.from(chunks, { highWaterMark: 1 });
  const closed = new Promise((resolve) => source.once('close', resolve));
  const gunzip = zlib().createGunzip({ chunkSize });
  source.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
  try {
    yield* gunzip as Chunks;
  } finally {
    source.destroy();
    await closed;
  }
}

/** Inflates a file of `size` bytes. For a small one, a stream would cost more than the work. */
export async function* inflateFile(path: string, size: number, chunkSize?: number): AsyncGenerator<Buffer> {
  if (size <= SMALL_FILE_BYTES) {
    const stored: Buffer[] = [];
    for await (const chunk of fileChunks(path, 0, size)) stored.push(chunk);
    const text = inflateAtOnce(Buffer.concat(stored));
    if (text) return yield text;
  }
  yield* inflate(fileChunks(path), chunkSize);
}

/** Gives nothing for data that is damaged or grows large, which a stream then deals with. */
function inflateAtOnce(bytes: Buffer): Buffer | undefined {
  try {
    return zlib().gunzipSync(bytes, { maxOutputLength: INFLATED_CHUNK_BYTES });
  } catch {
    return undefined;
  }
}
