import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { loadZstd, unzstd, zstdCompress } from '../../base/zstd';
import type { Library } from './library';

/** In the order of their numbers in a batch. */
export const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;

export type Codec = (typeof CODECS)[number];

/** Java's Snappy starts with this and two versions. Blocks follow, each after its length. */
const XERIAL = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

export async function compress(library: Library, codec: Codec, bytes: Buffer): Promise<Buffer> {
  if (codec !== 'zstd') return library.compressionsAlgorithms[codec].compressSync(bytes);
  await loadZstd();
  return zstdCompress(bytes);
}

export async function decompress(library: Library, codec: Codec, bytes: Buffer): Promise<Buffer> {
  if (codec === 'zstd') return buffer(unzstd(Readable.from([bytes])));
  const algorithm = library.compressionsAlgorithms[codec];
  if (codec !== 'snappy' || !XERIAL.equals(bytes.subarray(0, XERIAL.length))) return algorithm.decompressSync(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(algorithm.decompressSync(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
