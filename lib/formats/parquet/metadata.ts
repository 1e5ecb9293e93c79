/* The parts of parquet.thrift that we use, under the names that it gives them. */
import { struct } from './thrift';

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
const CONVERTED_TYPES = (
  'UTF8 MAP MAP_KEY_VALUE LIST ENUM DECIMAL DATE TIME_MILLIS TIME_MICROS TIMESTAMP_MILLIS TIMESTAMP_MICROS ' +
  'UINT_8 UINT_16 UINT_32 UINT_64 INT_8 INT_16 INT_32 INT_64 JSON BSON INTERVAL'
).split(' ');

export type PhysicalType = (typeof TYPES)[number];
export type Codec = (typeof CODECS)[number];
export type Encoding = (typeof ENCODINGS)[number];
export type TimeUnit = 'MILLIS' | 'MICROS' | 'NANOS';

const EMPTY = struct<object>({});

interface TimeType {
  isAdjustedToUTC: boolean;
  unit: Partial<Record<TimeUnit, object>>;
}
const TIME_TYPE = struct<TimeType>({
  1: ['isAdjustedToUTC', 'bool'],
  2: ['unit', struct<TimeType['unit']>({ 1: ['MILLIS', EMPTY], 2: ['MICROS', EMPTY], 3: ['NANOS', EMPTY] })],
});

type PlainAnnotation = 'STRING' | 'MAP' | 'LIST' | 'ENUM' | 'DATE' | 'NULL' | 'JSON' | 'UUID' | 'FLOAT16';

/** A union: one of these is set. */
export interface LogicalType extends Partial<Record<PlainAnnotation, object>> {
  DECIMAL?: { scale: number; precision: number };
  TIME?: TimeType;
  TIMESTAMP?: TimeType;
  INTEGER?: { bitWidth: number; isSigned: boolean };
}
const LOGICAL_TYPE = struct<LogicalType>({
  1: ['STRING', EMPTY],
  2: ['MAP', EMPTY],
  3: ['LIST', EMPTY],
  4: ['ENUM', EMPTY],
  5: ['DECIMAL', struct<Required<LogicalType>['DECIMAL']>({ 1: ['scale', 'i32'], 2: ['precision', 'i32'] })],
  6: ['DATE', EMPTY],
  7: ['TIME', TIME_TYPE],
  8: ['TIMESTAMP', TIME_TYPE],
  10: ['INTEGER', struct<Required<LogicalType>['INTEGER']>({ 1: ['bitWidth', 'i8'], 2: ['isSigned', 'bool'] })],
  11: ['NULL', EMPTY],
  12: ['JSON', EMPTY],
  14: ['UUID', EMPTY],
  15: ['FLOAT16', EMPTY],
});

export interface SchemaElement {
  type?: PhysicalType;
  type_length?: number;
  repetition_type?: (typeof REPETITIONS)[number];
  name: string;
  num_children?: number;
  converted_type?: string;
  scale?: number;
  precision?: number;
  logicalType?: LogicalType;
}
const SCHEMA_ELEMENT = struct<SchemaElement>({
  1: ['type', TYPES],
  2: ['type_length', 'i32'],
  3: ['repetition_type', REPETITIONS],
  4: ['name', 'string'],
  5: ['num_children', 'i32'],
  6: ['converted_type', CONVERTED_TYPES],
  7: ['scale', 'i32'],
  8: ['precision', 'i32'],
  10: ['logicalType', LOGICAL_TYPE],
});

export interface Statistics {
  /** The older pair, which is in signed order whatever the type. */
  max?: Uint8Array;
  min?: Uint8Array;
  null_count?: number;
  max_value?: Uint8Array;
  min_value?: Uint8Array;
  nan_count?: number;
}
const STATISTICS = struct<Statistics>({
  1: ['max', 'binary'],
  2: ['min', 'binary'],
  3: ['null_count', 'i64'],
  5: ['max_value', 'binary'],
  6: ['min_value', 'binary'],
  9: ['nan_count', 'i64'],
});

export interface ColumnMetaData {
  type: PhysicalType;
  encodings: Encoding[];
  path_in_schema: string[];
  codec: Codec;
  num_values: number;
  total_uncompressed_size: number;
  total_compressed_size: number;
  data_page_offset: number;
  dictionary_page_offset?: number;
  statistics?: Statistics;
}
const COLUMN_META_DATA = struct<ColumnMetaData>({
  1: ['type', TYPES],
  2: ['encodings', { list: ENCODINGS }],
  3: ['path_in_schema', { list: 'string' }],
  4: ['codec', CODECS],
  5: ['num_values', 'i64'],
  6: ['total_uncompressed_size', 'i64'],
  7: ['total_compressed_size', 'i64'],
  9: ['data_page_offset', 'i64'],
  11: ['dictionary_page_offset', 'i64'],
  12: ['statistics', STATISTICS],
});

export interface ColumnChunk {
  file_path?: string;
  file_offset: number;
  meta_data: ColumnMetaData;
  offset_index_offset?: number;
  offset_index_length?: number;
  column_index_offset?: number;
  column_index_length?: number;
  crypto_metadata?: object;
}
const COLUMN_CHUNK = struct<ColumnChunk>({
  1: ['file_path', 'string'],
  2: ['file_offset', 'i64'],
  3: ['meta_data', COLUMN_META_DATA],
  4: ['offset_index_offset', 'i64'],
  5: ['offset_index_length', 'i32'],
  6: ['column_index_offset', 'i64'],
  7: ['column_index_length', 'i32'],
  8: ['crypto_metadata', EMPTY],
});

export interface RowGroup {
  columns: ColumnChunk[];
  total_byte_size: number;
  num_rows: number;
  file_offset?: number;
  total_compressed_size?: number;
}
export const ROW_GROUP = struct<RowGroup>({
  1: ['columns', { list: COLUMN_CHUNK }],
  2: ['total_byte_size', 'i64'],
  3: ['num_rows', 'i64'],
  5: ['file_offset', 'i64'],
  6: ['total_compressed_size', 'i64'],
});

interface KeyValue {
  key: string;
  value?: string;
}

export interface FileMetaData {
  version: number;
  schema: SchemaElement[];
  num_rows: number;
  row_groups: RowGroup[];
  key_value_metadata?: KeyValue[];
  created_by?: string;
  column_orders?: { TYPE_ORDER?: object }[];
}
export const FILE_META_DATA = struct<FileMetaData>({
  1: ['version', 'i32'],
  2: ['schema', { list: SCHEMA_ELEMENT }],
  3: ['num_rows', 'i64'],
  4: ['row_groups', { list: ROW_GROUP }],
  5: ['key_value_metadata', { list: struct<KeyValue>({ 1: ['key', 'string'], 2: ['value', 'string'] }) }],
  6: ['created_by', 'string'],
  7: ['column_orders', { list: struct<{ TYPE_ORDER: object }>({ 1: ['TYPE_ORDER', EMPTY] }) }],
});

/** What the headers of dictionary pages and of both versions of data pages say of their values. */
export interface PageContents {
  num_values: number;
  encoding: Encoding;
  statistics?: Statistics;
  definition_level_encoding?: Encoding;
  repetition_level_encoding?: Encoding;
  definition_levels_byte_length?: number;
  repetition_levels_byte_length?: number;
  is_compressed?: boolean;
}
const DICTIONARY_PAGE = struct<PageContents>({ 1: ['num_values', 'i32'], 2: ['encoding', ENCODINGS] });
const DATA_PAGE = struct<PageContents>({
  1: ['num_values', 'i32'],
  2: ['encoding', ENCODINGS],
  3: ['definition_level_encoding', ENCODINGS],
  4: ['repetition_level_encoding', ENCODINGS],
  5: ['statistics', STATISTICS],
});
const DATA_PAGE_V2 = struct<PageContents>({
  1: ['num_values', 'i32'],
  4: ['encoding', ENCODINGS],
  5: ['definition_levels_byte_length', 'i32'],
  6: ['repetition_levels_byte_length', 'i32'],
  7: ['is_compressed', 'bool'],
  8: ['statistics', STATISTICS],
});

export interface PageHeader {
  type: (typeof PAGE_TYPES)[number];
  uncompressed_page_size: number;
  compressed_page_size: number;
  crc?: number;
  data_page_header?: PageContents;
  dictionary_page_header?: PageContents;
  data_page_header_v2?: PageContents;
}
export const PAGE_HEADER = struct<PageHeader>({
  1: ['type', PAGE_TYPES],
  2: ['uncompressed_page_size', 'i32'],
  3: ['compressed_page_size', 'i32'],
  4: ['crc', 'i32'],
  5: ['data_page_header', DATA_PAGE],
  7: ['dictionary_page_header', DICTIONARY_PAGE],
  8: ['data_page_header_v2', DATA_PAGE_V2],
});

/** The statistics of a chunk's data pages, in their order. */
export interface ColumnIndex {
  null_pages: boolean[];
  min_values: Uint8Array[];
  max_values: Uint8Array[];
  boundary_order: number;
  null_counts?: number[];
}
export const COLUMN_INDEX = struct<ColumnIndex>({
  1: ['null_pages', { list: 'bool' }],
  2: ['min_values', { list: 'binary' }],
  3: ['max_values', { list: 'binary' }],
  4: ['boundary_order', 'i32'],
  5: ['null_counts', { list: 'i64' }],
});

export interface PageLocation {
  offset: number;
  /** Its header included. */
  compressed_page_size: number;
  first_row_index: number;
}
const PAGE_LOCATION = struct<PageLocation>({
  1: ['offset', 'i64'],
  2: ['compressed_page_size', 'i32'],
  3: ['first_row_index', 'i64'],
});
export const OFFSET_INDEX = struct<{ page_locations: PageLocation[] }>({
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
