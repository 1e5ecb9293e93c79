import * as zlib from 'node:zlib';
import type { ColumnMetaData, Compressors, Decoding, PageHeader } from '../library';
import type { Leaf } from './columns';
import { decodeRuns } from './runs';

export type Page =
  | { readonly kind: 'dictionary'; readonly values: ArrayLike<unknown> }
  | {
      /** The values of an indexed page are places in the dictionary. */
      readonly kind: 'plain' | 'indexed';
      /** How many entries it has. Only those that are not null have a value. */
      readonly count: number;
      readonly values: ArrayLike<unknown>;
      /** Either is empty if the column has no such levels. */
      readonly definitions: Uint8Array;
      readonly repetitions: Uint8Array;
    };

export interface Tools {
  readonly library: Decoding;
  readonly compressors: Compressors;
}

type Sections = [repetitions: Uint8Array, definitions: Uint8Array, values: Uint8Array];
type Unpack = (bytes: Uint8Array, size: number) => Uint8Array;
type ValueArguments = Parameters<Decoding['readDataPage']>;

const NONE = new Uint8Array(0);

/** Decodes a column chunk, one page at a time. It throws plain errors for damage. */
export function* pagesOf(chunk: Buffer, leaf: Leaf, details: ColumnMetaData, tools: Tools): Generator<Page, void> {
  const { library, compressors } = tools;
  // The library's LZ4 fails on an empty page, such as the dictionary of a column of nulls.
  const unpack: Unpack = (bytes, size) =>
    size === 0 ? NONE : library.decompressPage(bytes, size, details.codec, compressors);
  const reader = { view: viewOf(chunk), offset: 0 };
  for (let left = Number(details.num_values); left > 0;) {
    const header = library.parquetHeader(reader);
    const bytes = chunk.subarray(reader.offset, (reader.offset += header.compressed_page_size));
    checkPage(header, bytes);
    if (header.type === 'INDEX_PAGE') continue;
    if (header.dictionary_page_header) {
      const body = unpack(bytes, header.uncompressed_page_size);
      const count = header.dictionary_page_header.num_values;
      yield { kind: 'dictionary', values: valuesOf(body, 'PLAIN', count, leaf, library) };
      continue;
    }
    const { num_values: count = NaN, encoding = 'unknown' } =
      header.data_page_header ?? header.data_page_header_v2 ?? {};
    if (!(count >= 0 && count <= left)) throw new Error('a page has more values than its column');
    if (count === 0) continue;
    left -= count;
    const sections = header.data_page_header
      ? firstSections(header, bytes, leaf, unpack)
      : secondSections(header, bytes, unpack);
    const repetitions = levelsOf(sections[0], leaf.repetition, count);
    const definitions = levelsOf(sections[1], leaf.definition, count);
    const values = valuesOf(sections[2], encoding, count - countBelow(definitions, leaf.definition), leaf, library);
    yield { kind: encoding.endsWith('_DICTIONARY') ? 'indexed' : 'plain', count, values, definitions, repetitions };
  }
}

function checkPage({ compressed_page_size: size, crc }: PageHeader, bytes: Uint8Array): void {
  if (bytes.length !== size) throw new Error('a page runs past its end');
  // Node has had crc32 since 20.15.
  if (crc !== undefined && zlib.crc32 && (zlib.crc32(bytes) | 0) !== crc) {
    throw new Error('a page does not match its checksum');
  }
}

/** A page of version 1 is compressed as a whole, and has the length of each kind of level before it. */
function firstSections(header: PageHeader, bytes: Uint8Array, leaf: Leaf, unpack: Unpack): Sections {
  let rest = unpack(bytes, header.uncompressed_page_size);
  const take = (most: number, encoding: string): Uint8Array => {
    if (most === 0) return NONE;
    if (encoding !== 'RLE') throw new Error(`its levels have the obsolete encoding ${encoding}`);
    const levels = afterLength(rest);
    rest = rest.subarray(4 + levels.length);
    return levels;
  };
  const { repetition_level_encoding, definition_level_encoding } = header.data_page_header!;
  return [take(leaf.repetition, repetition_level_encoding), take(leaf.definition, definition_level_encoding), rest];
}

/** A page of version 2 never compresses its levels. */
function secondSections(header: PageHeader, bytes: Uint8Array, unpack: Unpack): Sections {
  const {
    repetition_levels_byte_length: first,
    definition_levels_byte_length: second,
    is_compressed,
  } = header.data_page_header_v2!;
  const [stored, size] = [bytes.subarray(first + second), header.uncompressed_page_size - first - second];
  const values = is_compressed ? unpack(stored, size) : stored;
  return [bytes.subarray(0, first), bytes.subarray(first, first + second), values];
}

function levelsOf(bytes: Uint8Array, most: number, count: number): Uint8Array {
  return most === 0 ? NONE : decodeRuns(bytes, 32 - Math.clz32(most), new Uint8Array(count));
}

function countBelow(levels: Uint8Array, most: number): number {
  let count = 0;
  for (let at = 0; at < levels.length; at++) if (levels[at] < most) count++;
  return count;
}

function valuesOf(
  bytes: Uint8Array,
  encoding: string,
  count: number,
  { element }: Leaf,
  library: Decoding,
): ArrayLike<unknown> {
  if (count === 0) return NONE;
  if (encoding.endsWith('_DICTIONARY')) return decodeRuns(bytes.subarray(1), bytes[0], new Uint32Array(count));
  if (encoding === 'RLE' && element.type === 'BOOLEAN') {
    return Array.from(decodeRuns(afterLength(bytes), 1, new Uint8Array(count)), Boolean);
  }
  // The library reads on into whatever follows in a buffer, so this one must end where the page does.
  const isLast = bytes.byteOffset + bytes.length === bytes.buffer.byteLength;
  const header = { num_values: count, encoding } as ValueArguments[1];
  const withoutLevels = { type: element.type, element, schemaPath: [] } as unknown as ValueArguments[2];
  return library.readDataPage(isLast ? bytes : new Uint8Array(bytes), header, withoutLevels).dataPage;
}

function afterLength(bytes: Uint8Array): Uint8Array {
  return bytes.subarray(4, 4 + viewOf(bytes).getUint32(0, true));
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
