import * as zlib from 'node:zlib';
import type { ColumnMetaData, Compressors, Decoding } from '../library';
import type { Leaf } from './columns';

export type Page =
  | { readonly kind: 'dictionary'; readonly values: ArrayLike<unknown> }
  | {
      /** The values of an indexed page are places in the dictionary. */
      readonly kind: 'plain' | 'indexed';
      /** How many entries it has. Only those that are not null have a value. */
      readonly count: number;
      readonly values: ArrayLike<unknown>;
      /** Either is empty if the column has no such levels. */
      readonly definitions: ArrayLike<number>;
      readonly repetitions: ArrayLike<number>;
    };

export interface Tools {
  readonly library: Decoding;
  readonly compressors: Compressors;
}

type ColumnDecoder = Parameters<Decoding['readDataPage']>[2];

/** Decodes a column chunk, one page at a time. It throws plain errors for damage. */
export function* pagesOf(chunk: Buffer, leaf: Leaf, details: ColumnMetaData, tools: Tools): Generator<Page, void> {
  const { library, compressors } = tools;
  const { type, codec } = details;
  const decoder = { type, codec, compressors, element: leaf.element, schemaPath: leaf.ancestry } as ColumnDecoder;
  const reader = readerOf(chunk);
  for (let left = Number(details.num_values); left > 0;) {
    const header = library.parquetHeader(reader);
    const bytes = chunk.subarray(reader.offset, (reader.offset += header.compressed_page_size));
    if (bytes.length !== header.compressed_page_size) throw new Error('a page runs past its end');
    // Node has had crc32 since 20.15.
    if (header.crc !== undefined && zlib.crc32 && (zlib.crc32(bytes) | 0) !== header.crc) {
      throw new Error('a page does not match its checksum');
    }
    if (header.type === 'INDEX_PAGE') continue;
    const unpack = (): Uint8Array => library.decompressPage(bytes, header.uncompressed_page_size, codec, compressors);
    const { dictionary_page_header: dictionary, data_page_header: first, data_page_header_v2: second } = header;
    if (dictionary) {
      const values = library.readPlain(readerOf(unpack()), type, dictionary.num_values, leaf.element.type_length);
      yield { kind: 'dictionary', values };
      continue;
    }
    const { num_values: count = NaN, encoding = '' } = first ?? second ?? {};
    if (!(count >= 0 && count <= left)) throw new Error('a page has more values than its column');
    if (count === 0) continue;
    if (first && leaf.definition > 0 && first.definition_level_encoding !== 'RLE') {
      throw new Error(`its levels have the obsolete encoding ${first.definition_level_encoding}`);
    }
    left -= count;
    const page = first
      ? library.readDataPage(unpack(), first, decoder)
      : library.readDataPageV2(bytes, header, decoder);
    const kind = encoding.endsWith('_DICTIONARY') ? 'indexed' : 'plain';
    yield {
      kind,
      count,
      values: page.dataPage,
      definitions: page.definitionLevels,
      repetitions: page.repetitionLevels,
    };
  }
}

function readerOf(bytes: Uint8Array): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}
