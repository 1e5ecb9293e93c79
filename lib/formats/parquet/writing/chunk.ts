import { gzipSync } from 'node:zlib';
import { zstdCompress } from '../../../base/zstd';
import { ByteWriter } from '../../../coders/byte-writer';
import type { FieldType } from '../../../schema/field';
import {
  bitsFor,
  type Codec,
  type ColumnChunk,
  PAGE_HEADER,
  type PageHeader,
  type PhysicalType,
  type Statistics,
} from '../metadata';
import { encodeThrift } from '../thrift';
import { endOf, findDistinct, type Plain, wordAt, writeBits, writeRuns, writeSnappy } from './encodings';
import type { LeafBuffer } from './leaf-buffer';

/** A reader holds one page of each column. */
const PAGE_BYTES = 2 ** 18;
/** Longer bounds would swell what workers tell the driver. */
const MAX_BOUND_BYTES = 256;

const page = new ByteWriter(2 * PAGE_BYTES);
const packed = new ByteWriter(2 * PAGE_BYTES);
const distinct = new ByteWriter(PAGE_BYTES);
const idSpace = new ByteWriter(PAGE_BYTES);

/** Adds the pages of a column chunk to `to`, and describes them. Its offsets are places in `to`. */
export function writeChunk(to: ByteWriter, buffer: LeafBuffer, codec: Codec): ColumnChunk {
  const { leaf, entries, width, count } = buffer;
  const type = leaf.element.type!;
  const { view, bytes } = buffer.values.chunk;
  const plain: Plain = { view, size: buffer.values.position, count, width };
  const start = to.position;
  let unpackedBytes = 0;

  function writePage(header: Omit<PageHeader, `${string}_size`>, body: ByteWriter): void {
    const stored = compress(contentsOf(body), codec);
    const sizes = { uncompressed_page_size: body.position, compressed_page_size: stored.length };
    const head = encodeThrift(PAGE_HEADER, { ...header, ...sizes });
    to.raw(head);
    to.raw(stored);
    unpackedBytes += head.length + body.position;
  }

  distinct.reset();
  const ids = new Int32Array(idSpace.reserve(4 * count).bytes.buffer, 0, count);
  const found = type === 'BOOLEAN' ? 0 : findDistinct(plain, distinct, ids);
  const encoding = found > 0 ? 'RLE_DICTIONARY' : 'PLAIN';
  if (found > 0) {
    writePage({ type: 'DICTIONARY_PAGE', dictionary_page_header: { num_values: found, encoding: 'PLAIN' } }, distinct);
  }

  const dataStart = to.position;
  const repetitions = contentsOf(buffer.repetitions);
  const definitions = contentsOf(buffer.definitions);
  const pageEntries = Math.ceil(entries / Math.ceil(buffer.bytes / PAGE_BYTES));
  for (let entry = 0, value = 0, at = 0; entry < entries;) {
    let end = Math.min(entries, entry + pageEntries);
    // A page holds whole rows.
    while (end < repetitions.length && repetitions[end] > 0) end++;
    const present = count === entries ? end - entry : countOf(definitions.subarray(entry, end), leaf.definition);
    page.reset();
    writeLevels(repetitions.subarray(entry, end), leaf.repetition);
    writeLevels(definitions.subarray(entry, end), leaf.definition);
    if (found > 0) {
      page.byte(bitsFor(found - 1 || 1));
      writeRuns(page, ids.subarray(value, (value += present)), bitsFor(found - 1 || 1));
    } else {
      const values = bytes.subarray(at, (at = skip(plain, at, present)));
      if (type === 'BOOLEAN') writeBits(page, values, 1);
      else page.raw(values);
    }
    const levels = { definition_level_encoding: 'RLE', repetition_level_encoding: 'RLE' } as const;
    writePage({ type: 'DATA_PAGE', data_page_header: { num_values: end - entry, encoding, ...levels } }, page);
    entry = end;
  }

  const bounded = found > 0 ? { view: distinct.chunk.view, size: distinct.position, count: found, width } : plain;
  return {
    file_offset: start,
    meta_data: {
      type,
      encodings: found > 0 ? ['PLAIN', 'RLE', encoding] : ['PLAIN', 'RLE'],
      path_in_schema: leaf.path,
      codec,
      num_values: entries,
      total_uncompressed_size: unpackedBytes,
      total_compressed_size: to.position - start,
      data_page_offset: dataStart,
      dictionary_page_offset: found > 0 ? start : undefined,
      statistics: { null_count: entries - count, ...(count > 0 && boundsOf(bounded, type, leaf.field.type.kind)) },
    },
  };
}

export function contentsOf(writer: ByteWriter): Buffer {
  return writer.chunk.bytes.subarray(0, writer.position);
}

function compress(bytes: Buffer, codec: Codec): Buffer {
  if (codec === 'UNCOMPRESSED') return bytes;
  if (codec !== 'SNAPPY') return codec === 'GZIP' ? gzipSync(bytes) : zstdCompress(bytes);
  packed.reset();
  writeSnappy(packed, bytes);
  return contentsOf(packed);
}

function writeLevels(levels: Uint8Array, most: number): void {
  if (most === 0) return;
  const start = page.position;
  page.uint32(0);
  writeRuns(page, levels, bitsFor(most));
  page.chunk.view.setUint32(start, page.position - start - 4, true);
}

function countOf(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let at = 0; at < levels.length; at++) count += Number(levels[at] === level);
  return count;
}

function skip({ view, width }: Plain, at: number, count: number): number {
  if (width > 0) return at + count * width;
  for (; count > 0; count--) at = endOf(view, at, 0);
  return at;
}

/** Bounds leave NaN out, and so make some readers skip it. A chunk with one therefore has none. */
function boundsOf(plain: Plain, type: PhysicalType, kind: FieldType['kind']): Statistics | undefined {
  const { view, count } = plain;
  if (type === 'BYTE_ARRAY' || type === 'FIXED_LEN_BYTE_ARRAY') return byteBounds(plain, kind !== 'uuid');
  const arrayType = kind === 'uint64' ? BigUint64Array : NUMBER_ARRAYS[type as keyof typeof NUMBER_ARRAYS];
  const values = new arrayType(view.buffer as ArrayBuffer, view.byteOffset, count);
  const bounds = type === 'INT64' ? int64Bounds(values as BigInt64Array) : numberBounds(values as Float64Array);
  if (!bounds) return undefined;
  const [min_value, max_value] = bounds.map((bound) => new Uint8Array(new arrayType([bound as never]).buffer));
  return { min_value, max_value };
}

const NUMBER_ARRAYS = {
  BOOLEAN: Uint8Array,
  INT32: Int32Array,
  INT64: BigInt64Array,
  FLOAT: Float32Array,
  DOUBLE: Float64Array,
};

function numberBounds(values: ArrayLike<number>): number[] | undefined {
  let min = Infinity;
  let max = -Infinity;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value < min) min = value;
    if (value > max) max = value;
    if (Number.isNaN(value)) return undefined;
  }
  // The format has the bounds take in both zeros.
  return [min === 0 ? -0 : min, max === 0 ? 0 : max];
}

/** It keeps places, since V8 would allocate a bigint that outlives a turn of the loop. */
function int64Bounds(values: BigInt64Array): bigint[] {
  let min = 0;
  let max = 0;
  for (let at = 1; at < values.length; at++) {
    if (values[at] < values[min]) min = at;
    else if (values[at] > values[max]) max = at;
  }
  return [values[min], values[max]];
}

/** Byte arrays are in unsigned order. In a decimal, which has a fixed length, the first bit is a sign. */
function byteBounds({ view, size, width }: Plain, isSigned: boolean): Statistics | undefined {
  const skipped = width > 0 ? 0 : 4;
  function isBefore(a: number, b: number): boolean {
    const aEnd = endOf(view, a, width);
    const bEnd = endOf(view, b, width);
    let bias = width > 0 && isSigned ? 0 : 1 << 31;
    for (a += skipped, b += skipped; a < aEnd && b < bEnd; a += 4, b += 4, bias = 1 << 31) {
      const aWord = wordAt(view, a, aEnd) ^ bias;
      const bWord = wordAt(view, b, bEnd) ^ bias;
      if (aWord !== bWord) return aWord < bWord;
    }
    return aEnd - a < bEnd - b;
  }
  let min = 0;
  let max = 0;
  for (let at = 0; at < size; at = endOf(view, at, width)) {
    if (isBefore(at, min)) min = at;
    else if (isBefore(max, at)) max = at;
  }
  const bytes = new Uint8Array(view.buffer, view.byteOffset);
  const bounds = [min, max].map((at) => bytes.subarray(at + skipped, endOf(view, at, width)));
  if (bounds.some((bound) => bound.length > MAX_BOUND_BYTES)) return undefined;
  return { min_value: bounds[0].slice(), max_value: bounds[1].slice() };
}
