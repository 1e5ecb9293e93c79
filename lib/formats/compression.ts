import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { createGunzip, gunzipSync, gzipSync, type Zlib } from 'node:zlib';
import type { Chunks } from '../base/chunks';
import { Fault } from '../base/fault';
import { loadZstd, unzstd, zstdCompress } from '../base/zstd';
import type { Wait } from '../plan/wait';

export type Compression = 'gzip' | 'zstd';

interface Compressed {
  readonly file: string;
  /** In stored bytes, if that is known. */
  readonly size?: number;
  readonly chunkBytes?: number;
}

/** Up to this size, a stream would cost more than the work. */
const SMALL_FILE_BYTES = 16 * 1024;
const USUAL_CHUNK_BYTES = 256 * 1024;
const ZSTD_FRAME = 0xfd2fb528;
/** Without its last four bits, which are free. Parallel compressors start a file with such a frame. */
const ZSTD_SKIPPABLE_FRAME = 0x184d2a5;

/** Data that cannot be decompressed. The file is to blame, and not its store. */
export class DamagedData extends Fault {}

/** How a file that starts with `head` is compressed, whatever its name. */
export function compressionIn(head: Buffer, file: string): Compression | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  const magic = head.length < 4 ? 0 : head.readUInt32LE();
  if (magic === ZSTD_FRAME || magic >>> 4 === ZSTD_SKIPPABLE_FRAME) return 'zstd';
  // What is too short for a signature may be a download that broke off.
  if (head.length < 4 && /\.zst$/i.test(file) && head.equals(Buffer.of(0x28, 0xb5, 0x2f).subarray(0, head.length))) {
    throw damaged(file, 'zstd', true);
  }
  if (!/\.gz$/i.test(file)) return undefined;
  // A web server may unpack the file on its way. Markup is more likely its page for an error or a login.
  if (/^https?:/i.test(file) && /^\s*[^\s<\p{Cc}]/u.test(head.toString())) return undefined;
  const hint = 'If it is truncated, fetch it again. If it is plain text, take the .gz off its name.';
  throw new DamagedData(`${file} does not hold gzip data.`, { hint, position: { file } });
}

export async function* decompress(
  compression: Compression,
  chunks: Chunks,
  { file, size = Infinity, chunkBytes }: Compressed,
): AsyncGenerator<Buffer> {
  try {
    if (compression === 'zstd') yield* unzstd(chunks);
    else yield* size > SMALL_FILE_BYTES ? inflate(chunks, chunkBytes) : inflateSmall(chunks);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'Z_MEM_ERROR' && compression === 'zstd') {
      const hint = 'Unpack it with zstd -d --long=31, or compress it again without --long.';
      throw new DamagedData(`Cannot read ${file}: its zstd window is over 128 MiB.`, {
        hint,
        position: { file },
        fatal: true,
      });
    }
    throw String(code).startsWith('Z_') ? damaged(file, compression, code === 'Z_BUF_ERROR', error) : error;
  }
}

function damaged(file: string, compression: Compression, endsEarly: boolean, cause?: unknown): DamagedData {
  const hint = endsEarly ? 'The file is truncated: fetch or make it again.' : 'Fetch or make the file again.';
  const message = `Cannot read ${file}: its ${compression} data ${endsEarly ? 'ends early' : 'is damaged'}.`;
  return new DamagedData(message, { hint, position: { file }, fatal: true, cause });
}

/** Inflates off the main thread. By the time it ends, in any way, `chunks` has been closed. */
async function* inflate(chunks: Chunks | Buffer[], chunkSize = USUAL_CHUNK_BYTES): AsyncGenerator<Buffer> {
  let [size, dataEnd] = [0, 0];
  async function* measured(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) dataEnd = size + last + 1;
      size += chunk.length;
      yield chunk;
    }
  }
  const source = Readable.from(measured(), { highWaterMark: 1 });
  const closed = new Promise((resolve) => source.once('close', resolve));
  const gunzip = createGunzip({ chunkSize });
  source.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
  try {
    yield* gunzip as Chunks;
    // zlib takes a zero after a member for padding and stops, but a crash can leave zeros with more members after them.
    await finished(source.unpipe(gunzip).resume());
    if (dataEnd > gunzip.bytesWritten) throw Object.assign(new Error('Data follows zeros.'), { code: 'Z_DATA_ERROR' });
  } finally {
    source.destroy();
    await closed;
  }
}

async function* inflateSmall(chunks: Chunks): AsyncGenerator<Buffer> {
  const stored: Buffer[] = [];
  for await (const chunk of chunks) stored.push(chunk);
  const text = inflateAtOnce(Buffer.concat(stored));
  yield* text ? [text] : inflate(stored);
}

/** Gives nothing for data that is damaged, is padded or grows large, which a stream deals with. */
function inflateAtOnce(stored: Buffer): Buffer | undefined {
  try {
    const result: unknown = gunzipSync(stored, { maxOutputLength: USUAL_CHUNK_BYTES, info: true });
    const { buffer, engine } = result as { buffer: Buffer; engine: Zlib };
    return engine.bytesWritten === stored.length ? buffer : undefined;
  } catch {
    return undefined;
  }
}

/** Compresses block by block. Blocks that are laid end to end form one valid file. */
export interface Codec {
  /** Of a file's name. */
  readonly ending: string;
  /** Must be awaited before `compress`. It returns nothing once the codec is there. */
  load?(): Wait;
  compress(block: Buffer): Buffer;
  decompress(blocks: Chunks): Chunks;
  /** How many bytes to compress at a time. Each block starts with an empty dictionary. */
  readonly blockBytes: number;
}

export const CODECS: Readonly<Record<Compression | 'none', Codec>> = {
  none: { ending: '', compress: (block) => block, decompress: (blocks) => blocks, blockBytes: 2 ** 16 },
  gzip: {
    ending: '.gz',
    compress: (block) => gzipSync(block),
    decompress: (blocks) => inflate(blocks),
    blockBytes: 2 ** 20,
  },
  zstd: {
    ending: '.zst',
    load: () => loadZstd(),
    compress: (block) => zstdCompress(block),
    decompress: (blocks) => unzstd(blocks),
    blockBytes: 2 ** 20,
  },
};

export function isCompression(format: string | undefined): format is Compression {
  return format === 'gzip' || format === 'zstd';
}
