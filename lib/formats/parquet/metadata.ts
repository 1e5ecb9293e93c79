/* The parts of parquet.thrift that we use, under the names that it gives them. */
import { type Struct, struct, type ValueOf } from './thrift';

export const MAGIC = 'PAR1';

const TYPES = ['BOOLEAN', 'INT32', 'INT64', 'INT96', 'FLOAT', 'DOUBLE', 'BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY'] as const;
const REPETITIONS = ['REQUIRED', 'OPTIONAL', 'REPEATED'] as const;
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'LZO', 'BROTLI', 'LZ4', 'ZSTD', 'LZ4_RAW'] as const;
const PAGE_TYPES = ['DATA_PAGE', 'INDEX_PAGE', 'DICTIONARY_PAGE', 'DATA_PAGE_V2'] as const;
const ENCODINGS = [
  'PLAIN',
  'GROUP_VAR_INT',
  'PLAIN_DICTIONARY',
  'RLE',
  'BIT_PACKED',
  'DELTA_BINARY_PACKED',
  'DELTA_LENGTH_BYTE_ARRAY',
  'DELTA_BYTE_ARRAY',
  'RLE_DICTIONARY',
  'BYTE_STREAM_SPLIT',
  'ALP',
] as const;
export const TIME_UNITS = { ms: 'MILLIS', us: 'MICROS', ns: 'NANOS' } as const;

const CONVERTED_TYPES = (
  'UTF8 MAP MAP_KEY_VALUE LIST ENUM DECIMAL DATE TIME_MILLIS TIME_MICROS TIMESTAMP_MILLIS TIMESTAMP_MICROS ' +
  'UINT_8 UINT_16 UINT_32 UINT_64 INT_8 INT_16 INT_32 INT_64 JSON BSON INTERVAL'
).split(' ');

export type PhysicalType = (typeof TYPES)[number];
export type Codec = (typeof CODECS)[number];
export type Encoding = (typeof ENCODINGS)[number];
export type TimeUnit = 'MILLIS' | 'MICROS' | 'NANOS';

const EMPTY: Struct<object> = struct({});

const TIME_TYPE = struct({
  1: ['isAdjustedToUTC', 'bool'],
  2: ['unit', struct({ 1: ['MILLIS?', EMPTY], 2: ['MICROS?', EMPTY], 3: ['NANOS?', EMPTY] })],
});

/** A union: one of these is set. */
const LOGICAL_TYPE = struct({
  1: ['STRING?', EMPTY],
  2: ['MAP?', EMPTY],
  3: ['LIST?', EMPTY],
  4: ['ENUM?', EMPTY],
  5: ['DECIMAL?', struct({ 1: ['scale', 'i32'], 2: ['precision', 'i32'] })],
  6: ['DATE?', EMPTY],
  7: ['TIME?', TIME_TYPE],
  8: ['TIMESTAMP?', TIME_TYPE],
  10: ['INTEGER?', struct({ 1: ['bitWidth', 'i8'], 2: ['isSigned', 'bool'] })],
  11: ['NULL?', EMPTY],
  12: ['JSON?', EMPTY],
  14: ['UUID?', EMPTY],
  15: ['FLOAT16?', EMPTY],
});

export type SchemaElement = ValueOf<typeof SCHEMA_ELEMENT>;
const SCHEMA_ELEMENT = struct({
  1: ['type?', TYPES],
  2: ['type_length?', 'i32'],
  3: ['repetition_type?', REPETITIONS],
  4: ['name', 'string'],
  5: ['num_children?', 'i32'],
  6: ['converted_type?', CONVERTED_TYPES],
  7: ['scale?', 'i32'],
  8: ['precision?', 'i32'],
  10: ['logicalType?', LOGICAL_TYPE],
});

export type Statistics = ValueOf<typeof STATISTICS>;
const STATISTICS = struct({
  // The older pair, which is in signed order whatever the type.
  1: ['max?', 'binary'],
  2: ['min?', 'binary'],
  3: ['null_count?', 'i64'],
  5: ['max_value?', 'binary'],
  6: ['min_value?', 'binary'],
  9: ['nan_count?', 'i64'],
});

const COLUMN_META_DATA = struct({
  1: ['type', TYPES],
  2: ['encodings', { list: ENCODINGS }],
  3: ['path_in_schema', { list: 'string' }],
  4: ['codec', CODECS],
  5: ['num_values', 'i64'],
  6: ['total_uncompressed_size', 'i64'],
  7: ['total_compressed_size', 'i64'],
  9: ['data_page_offset', 'i64'],
  11: ['dictionary_page_offset?', 'i64'],
  12: ['statistics?', STATISTICS],
});

export type ColumnChunk = ValueOf<typeof COLUMN_CHUNK>;
const COLUMN_CHUNK = struct({
  1: ['file_path?', 'string'],
  2: ['file_offset', 'i64'],
  3: ['meta_data', COLUMN_META_DATA],
  4: ['offset_index_offset?', 'i64'],
  5: ['offset_index_length?', 'i32'],
  6: ['column_index_offset?', 'i64'],
  7: ['column_index_length?', 'i32'],
  8: ['crypto_metadata?', EMPTY],
});

export type RowGroup = ValueOf<typeof ROW_GROUP>;
export const ROW_GROUP = struct({
  1: ['columns', { list: COLUMN_CHUNK }],
  2: ['total_byte_size', 'i64'],
  3: ['num_rows', 'i64'],
  5: ['file_offset?', 'i64'],
  6: ['total_compressed_size?', 'i64'],
});

export type FileMetaData = ValueOf<typeof FILE_META_DATA>;
export const FILE_META_DATA = struct({
  1: ['version', 'i32'],
  2: ['schema', { list: SCHEMA_ELEMENT }],
  3: ['num_rows', 'i64'],
  4: ['row_groups', { list: ROW_GROUP }],
  5: ['key_value_metadata?', { list: struct({ 1: ['key', 'string'], 2: ['value?', 'string'] }) }],
  6: ['created_by?', 'string'],
  7: ['column_orders?', { list: struct({ 1: ['TYPE_ORDER?', EMPTY] }) }],
});

/** What the header of a data page of either version says of its values. */
export type PageContents = ValueOf<typeof DATA_PAGE> & ValueOf<typeof DATA_PAGE_V2>;
const DICTIONARY_PAGE = struct({ 1: ['num_values', 'i32'], 2: ['encoding', ENCODINGS] });
const DATA_PAGE = struct({
  1: ['num_values', 'i32'],
  2: ['encoding', ENCODINGS],
  3: ['definition_level_encoding?', ENCODINGS],
  4: ['repetition_level_encoding?', ENCODINGS],
  5: ['statistics?', STATISTICS],
});
const DATA_PAGE_V2 = struct({
  1: ['num_values', 'i32'],
  4: ['encoding', ENCODINGS],
  5: ['definition_levels_byte_length?', 'i32'],
  6: ['repetition_levels_byte_length?', 'i32'],
  7: ['is_compressed?', 'bool'],
  8: ['statistics?', STATISTICS],
});

export type PageHeader = ValueOf<typeof PAGE_HEADER>;
export const PAGE_HEADER = struct({
  1: ['type', PAGE_TYPES],
  2: ['uncompressed_page_size', 'i32'],
  3: ['compressed_page_size', 'i32'],
  4: ['crc?', 'i32'],
  5: ['data_page_header?', DATA_PAGE],
  7: ['dictionary_page_header?', DICTIONARY_PAGE],
  8: ['data_page_header_v2?', DATA_PAGE_V2],
});

/** The statistics of a chunk's data pages, in their order. */
export type ColumnIndex = ValueOf<typeof COLUMN_INDEX>;
export const COLUMN_INDEX = struct({
  1: ['null_pages', { list: 'bool' }],
  2: ['min_values', { list: 'binary' }],
  3: ['max_values', { list: 'binary' }],
  4: ['boundary_order', 'i32'],
  5: ['null_counts?', { list: 'i64' }],
});

export type PageLocation = ValueOf<typeof PAGE_LOCATION>;
const PAGE_LOCATION = struct({
  1: ['offset', 'i64'],
  // Its header included.
  2: ['compressed_page_size', 'i32'],
  3: ['first_row_index', 'i64'],
});
export const OFFSET_INDEX = struct({
  1: ['page_locations', { list: PAGE_LOCATION }],
});

const WIDTHS = { BOOLEAN: 0, INT32: 4, INT64: 8, INT96: 12, FLOAT: 4, DOUBLE: 8, BYTE_ARRAY: 0 };

/** The bytes of each plain value, or 0 if they have no fixed number of bytes. */
export function widthOf({ type, type_length = 0 }: SchemaElement): number {
  return type === 'FIXED_LEN_BYTE_ARRAY' ? type_length : WIDTHS[type!];
}

/** How many bits hold the numbers from 0 to `most`. */
export function bitsFor(most: number): number {
  return 32 - Math.clz32(most);
}
