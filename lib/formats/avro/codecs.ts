import { Readable } from 'node:stream';
import zlib from 'node:zlib';
import { unzstd, zstdCompress } from '../../base/zstd';
import { ByteWriter } from '../../coders/byte-writer';
import { returnArena, takeArena } from '../parquet/reading/kernels';
import { writeSnappy } from '../parquet/writing/encodings';

export type Compression = 'deflate' | 'snappy' | 'zstd' | 'none';

/** @internal Its declaration would make users' programs need Node's types. */
interface Codec {
  /** In a file's header. */
  readonly name: string;
  compress(bytes: Buffer): Buffer;
  decompress(bytes: Buffer): Buffer | Promise<Buffer>;
}

/** Packed or not. Writers aim for well under a megabyte. */
export const MOST_BLOCK_BYTES = 2 ** 28;
const CHECKSUM_BYTES = 4;

/** @internal */
export const CODECS: Readonly<Record<Compression, Codec>> = {
  none: { name: 'null', compress: (bytes) => bytes, decompress: (bytes) => bytes },
  deflate: {
    name: 'deflate',
    compress: (bytes) => zlib.deflateRawSync(bytes),
    decompress: (bytes) => zlib.inflateRawSync(bytes, { maxOutputLength: MOST_BLOCK_BYTES }),
  },
  snappy: { name: 'snappy', compress: snappy, decompress: unsnappy },
  zstd: { name: 'zstandard', compress: zstdCompress, decompress: unzstdBlock },
};

function snappy(bytes: Buffer): Buffer {
  const packed = new ByteWriter();
  writeSnappy(packed, bytes);
  return Buffer.concat([packed.chunk.bytes.subarray(0, packed.position), checksumOf(bytes)]);
}

function unsnappy(block: Buffer): Buffer {
  const packed = block.subarray(0, -CHECKSUM_BYTES);
  const sizeBytes = packed.subarray(0, packed.findIndex((byte) => byte < 128) + 1);
  const size = sizeBytes.reduceRight((sum, byte) => sum * 128 + (byte & 127), 0);
  if (size > MOST_BLOCK_BYTES) throw tooLarge();
  const arena = takeArena();
  const [from, to] = [arena.allocate(packed.length), arena.allocate(size)];
  arena.bytes.set(packed, from);
  const isWhole = arena.kernels.unsnappy(from, from + packed.length, to, size) === 1;
  const bytes = Buffer.from(arena.bytes.subarray(to, to + size));
  returnArena(arena);
  if (!isWhole || !checksumOf(bytes).equals(block.subarray(packed.length))) throw new Error('its checksum is wrong');
  return bytes;
}

/** CRC-32, high byte first. `zlib.crc32` came only in Node 20.15, but a gzip member ends with the same. */
function checksumOf(bytes: Buffer): Buffer {
  return zlib.gzipSync(bytes, { level: 0 }).subarray(-8, -4).reverse();
}

async function unzstdBlock(packed: Buffer): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of unzstd(Readable.from([packed]))) {
    if ((size += chunk.length) > MOST_BLOCK_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function tooLarge(): Error {
  return new Error(`it claims over ${MOST_BLOCK_BYTES / 2 ** 20} MiB`);
}
