import { deserialize, serialize } from 'node:v8';
import { gzipSync } from 'node:zlib';
import type { WrittenChunk, Encoding, WrittenGroup, WrittenElement } from '../library';
import type { Compression } from '../options';
import type { Layout } from './layout';
import type { Entries, RowBuffer } from './row-buffer';

/** What a footer needs to know of a row group, as JSON data. Its offsets count from the group's own start. */
export interface GroupNote {
  readonly bytes: number;
  readonly metadata: string;
}

export const MAGIC = 'PAR1';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
const PAGE_BYTES = 2 ** 20;
const MAX_BOUND_LENGTH = 256;

/** Pages never refer to places in their file, so the bytes of a row group can be moved as they are. */
export function encodeGroup(
  library: Encoding,
  { leaves }: Layout,
  buffer: RowBuffer,
  compression: Compression,
): { bytes: Uint8Array; note: GroupNote } {
  const writer = new library.ByteWriter();
  const columns = leaves.map((schemaPath, index) => {
    const pageData = buffer.columns[index];
    const element = schemaPath[schemaPath.length - 1];
    const column = {
      columnName: element.name,
      element,
      schemaPath,
      codec: CODECS[compression],
      compressors: { SNAPPY: library.snappyCompress, GZIP: (bytes: Uint8Array): Uint8Array => gzipSync(bytes) },
      stats: true,
      pageSize: PAGE_BYTES,
      columnIndex: false,
      offsetIndex: false,
      encoding: hasNegativeZero(element, pageData) ? ('PLAIN' as const) : undefined,
    };
    return withUsefulBounds(library.writeColumn({ writer, column, pageData }).chunk);
  });
  const group: WrittenGroup = {
    columns,
    num_rows: BigInt(buffer.rows),
    total_byte_size: columns.reduce((sum, column) => sum + column.meta_data!.total_uncompressed_size, 0n),
    total_compressed_size: BigInt(writer.offset),
  };
  return { bytes: writer.getBytes(), note: { bytes: writer.offset, metadata: serialize(group).toString('base64') } };
}

/** The end of a file in which these row groups follow the magic number, one after another. */
export function encodeFooter(library: Encoding, { elements }: Layout, notes: readonly GroupNote[]): Buffer {
  let offset = MAGIC.length;
  const groups = notes.map(({ bytes, metadata }) => {
    offset += bytes;
    return moved(deserialize(Buffer.from(metadata, 'base64')) as WrittenGroup, BigInt(offset - bytes));
  });
  const writer = new library.ByteWriter();
  library.writeMetadata(writer, {
    version: 2,
    created_by: 'millrace',
    schema: elements,
    num_rows: groups.reduce((sum, group) => sum + group.num_rows, 0n),
    row_groups: groups,
    metadata_length: 0,
  });
  return Buffer.concat([writer.getBytes(), Buffer.from(MAGIC)]);
}

function moved(group: WrittenGroup, start: bigint): WrittenGroup {
  for (const column of group.columns) {
    const details = column.meta_data!;
    column.file_offset += start;
    details.data_page_offset += start;
    if (details.dictionary_page_offset !== undefined) details.dictionary_page_offset += start;
  }
  return { ...group, file_offset: start };
}

/** The library's dictionary would take -0 and 0 for one value. */
function hasNegativeZero({ type }: WrittenElement, { values }: Entries): boolean {
  return (type === 'FLOAT' || type === 'DOUBLE') && values.some((value) => Object.is(value, -0));
}

/** Bounds leave NaN out, and so make some readers skip it. Long ones would swell what workers tell the driver. */
function withUsefulBounds(chunk: WrittenChunk): WrittenChunk {
  const statistics = chunk.meta_data!.statistics! as { min_value?: unknown; max_value?: unknown; nan_count?: bigint };
  const isLong = (bound: unknown): boolean => ((bound as string | undefined)?.length ?? 0) > MAX_BOUND_LENGTH;
  if (statistics.nan_count || isLong(statistics.min_value) || isLong(statistics.max_value)) {
    statistics.min_value = statistics.max_value = undefined;
  }
  return chunk;
}
