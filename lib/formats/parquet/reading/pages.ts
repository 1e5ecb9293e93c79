import * as zlib from 'node:zlib';
import { loadZstd, zstdDecompress } from '../../../base/zstd';
import { Region } from '../arena';
import { type Codec, type ColumnChunk, PAGE_HEADER, type PageHeader } from '../metadata';
import { CutShort, type Struct, ThriftReader } from '../thrift';
import { damaged, decoding, unreadable } from './damage';
import type { Span } from './encodings';
import { type Footer, type RangedFile, startOf } from './footer';
import type { ReadArena } from './kernels';

/** What the readers of one row group share. */
export interface GroupSource {
  readonly file: RangedFile;
  readonly footer: Footer;
  readonly arena: ReadArena;
  /** How much of a chunk to fetch at once, unless a page is larger. */
  readonly windowBytes: number;
}

const READABLE: readonly Codec[] = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'BROTLI', 'ZSTD', 'LZ4', 'LZ4_RAW'];
const USUAL_HEADER_BYTES = 256;
/** Early Java writers left the header of the dictionary page out of a chunk's size. */
const UNCOUNTED_BYTES = 100;

export function checkCodec(file: string, codec: Codec): void {
  if (READABLE.includes(codec)) return;
  const reason = `it is compressed with ${codec === 'LZO' ? codec : 'an unknown codec'}`;
  throw unreadable(file, reason, 'Have it written with Snappy, gzip, Zstandard, Brotli or LZ4.');
}

/** Reads one of a chunk's two page indexes, if it has it. */
export async function readIndex<Index>(
  file: RangedFile,
  chunk: ColumnChunk,
  kind: 'column' | 'offset',
  type: Struct<Index>,
): Promise<Index | undefined> {
  const [start = 0, length = 0] = [chunk[`${kind}_index_offset`], chunk[`${kind}_index_length`]];
  if (!(start > 0 && length > 0 && start + length <= file.size)) return undefined;
  const bytes = await file.read(start, start + length);
  return decoding(file.name, 'its page index', () => new ThriftReader(bytes).read(type));
}

/** Walks the pages of a column chunk. It holds a window of the chunk's bytes, and one page unpacked. */
export class Pages {
  readonly #source: GroupSource;
  readonly #part: string;
  readonly #codec: Codec;
  readonly #chunkEnd: number;
  readonly #window: Region;
  readonly #unpacked: Region;
  /** These four are places in the file. */
  #windowStart = 0;
  #windowEnd = 0;
  #bodyStart = 0;
  #bodyEnd: number;

  /** `part` names the chunk in errors. */
  constructor(source: GroupSource, chunk: ColumnChunk, part: string) {
    this.#source = source;
    this.#part = part;
    this.#codec = chunk.meta_data.codec;
    this.#bodyEnd = startOf(chunk);
    this.#chunkEnd = this.#bodyEnd + chunk.meta_data.total_compressed_size;
    this.#window = new Region(source.arena);
    this.#unpacked = new Region(source.arena);
  }

  /** Makes the page at this place in the file the next one. */
  jumpTo(offset: number): void {
    if (offset >= this.#bodyEnd && offset < this.#chunkEnd) this.#bodyEnd = offset;
    else throw damaged(this.#source.file.name, this.#part, 'its page index does not fit its pages');
  }

  /** Moves to the next page, without fetching the rest of this one. */
  async nextHeader(): Promise<PageHeader> {
    const { file, footer, arena } = this.#source;
    const start = this.#bodyEnd;
    const limit = Math.min(this.#chunkEnd + UNCOUNTED_BYTES, footer.start);
    for (let size = USUAL_HEADER_BYTES; ; size *= 16) {
      const end = Math.min(
        start + size,
        size === USUAL_HEADER_BYTES && start < this.#chunkEnd ? this.#chunkEnd : limit,
      );
      const at = await this.#fetch(start, end);
      // A copy, since the header's statistics outlast the window.
      const reader = new ThriftReader(Buffer.from(arena.bytes.subarray(at, at + end - start)));
      const header = decoding(file.name, this.#part, () => {
        try {
          return reader.read(PAGE_HEADER);
        } catch (error) {
          if (error instanceof CutShort && end < limit) return undefined;
          throw error;
        }
      });
      if (!header) continue;
      this.#bodyStart = start + reader.at;
      this.#bodyEnd = this.#bodyStart + header.compressed_page_size;
      if (this.#bodyEnd >= this.#bodyStart && this.#bodyEnd <= limit) return header;
      throw damaged(file.name, this.#part, 'a page runs past its end');
    }
  }

  /** The current page as it is stored. */
  async body({ crc }: PageHeader): Promise<Span> {
    if (this.#codec === 'ZSTD') await loadZstd();
    const start = await this.#fetch(this.#bodyStart, this.#bodyEnd);
    const end = start + this.#bodyEnd - this.#bodyStart;
    // Node has had crc32 since 20.15.
    if (crc !== undefined && zlib.crc32 && (zlib.crc32(this.#source.arena.bytes.subarray(start, end)) | 0) !== crc) {
      throw damaged(this.#source.file.name, this.#part, 'a page does not match its checksum');
    }
    return { start, end };
  }

  unpack(packed: Span, size: number): Span {
    if (this.#codec === 'UNCOMPRESSED') return packed;
    const start = this.#unpacked.reserve(size);
    if (size > 0 && !unpack(this.#source.arena, this.#codec, packed, start, size)) {
      throw new Error(`a page is not ${size} bytes in ${this.#codec}`);
    }
    return { start, end: start + size };
  }

  /** Returns the address of a range of the file. Ranges only ever move forwards. */
  async #fetch(start: number, end: number): Promise<number> {
    if (end > this.#windowEnd) {
      const { file, arena, windowBytes } = this.#source;
      const windowEnd = Math.max(
        end,
        Math.min(Math.max(start + windowBytes, end + USUAL_HEADER_BYTES), this.#chunkEnd),
      );
      const kept = Math.max(0, this.#windowEnd - start);
      const keptAt = this.#window.address + start - this.#windowStart;
      const to = decoding(file.name, this.#part, () => this.#window.reserve(windowEnd - start));
      arena.bytes.copyWithin(to, keptAt, keptAt + kept);
      if (file.readInto) file.readInto(arena.bytes.subarray(to + kept, to + windowEnd - start), start + kept);
      else {
        // Another column may move the arena meanwhile.
        const bytes = await file.read(start + kept, windowEnd);
        arena.bytes.set(bytes, to + kept);
      }
      this.#windowStart = start;
      this.#windowEnd = windowEnd;
    }
    return this.#window.address + start - this.#windowStart;
  }
}

/** Returns whether the bytes unpack to exactly `size`. */
export function unpack(arena: ReadArena, codec: Codec, { start, end }: Span, to: number, size: number): boolean {
  const { kernels, bytes } = arena;
  if (codec === 'SNAPPY') return kernels.unsnappy(start, end, to, size) === 1;
  if (codec === 'LZ4' && unpackHadoopFrames(arena, start, end, to, to + size)) return true;
  if (codec === 'LZ4' || codec === 'LZ4_RAW') return kernels.unlz4(start, end, to, size) === 1;
  const packed = bytes.subarray(start, end);
  const options = { maxOutputLength: size, chunkSize: Math.max(size + 1, zlib.constants.Z_MIN_CHUNK) };
  const unpacked =
    codec === 'ZSTD'
      ? zstdDecompress(packed, size)
      : (codec === 'GZIP' ? zlib.gunzipSync : zlib.brotliDecompressSync)(packed, options);
  if (unpacked.length === size) bytes.set(unpacked, to);
  return unpacked.length === size;
}

/** Under the name LZ4, Hadoop puts two sizes before each block. Other writers do not. */
function unpackHadoopFrames(
  { kernels, bytes }: ReadArena,
  at: number,
  end: number,
  to: number,
  limit: number,
): boolean {
  while (at + 8 <= end) {
    const [size, next] = [bytes.readUInt32BE(at), at + 8 + bytes.readUInt32BE(at + 4)];
    if (next > end || to + size > limit || !kernels.unlz4(at + 8, next, to, size)) return false;
    to += size;
    at = next;
  }
  return at === end && to === limit;
}
