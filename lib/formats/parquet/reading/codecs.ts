import * as zlib from 'node:zlib';
import { type CompressionCodec, type Compressors, loadMoreCodecs } from '../library';
import { unreadable } from './damage';

const FROM_NODE: Compressors = {
  GZIP: (bytes, size) => zlib.gunzipSync(bytes, { maxOutputLength: size }),
  BROTLI: (bytes, size) => zlib.brotliDecompressSync(bytes, { maxOutputLength: size }),
};

/** What hyparquet needs, beside its own Snappy, to unpack pages of these codecs. */
export async function decompressorsFor(codecs: readonly CompressionCodec[], file: string): Promise<Compressors> {
  const others = codecs.filter((codec) => codec !== 'UNCOMPRESSED' && codec !== 'SNAPPY' && !(codec in FROM_NODE));
  if (others.length === 0) return FROM_NODE;
  const unknown = others.findIndex((codec) => codec !== 'ZSTD' && codec !== 'LZ4' && codec !== 'LZ4_RAW');
  if (unknown >= 0) {
    const reason = `it is compressed with ${others[unknown] ?? 'an unknown codec'}`;
    throw unreadable(file, reason, 'Have it written with Snappy, gzip, Zstandard, Brotli or LZ4.');
  }
  return { ...(await loadMoreCodecs()).compressors, ...FROM_NODE };
}
