import type { ByteWriter } from '../../coders/byte-writer';
import { Chunk } from '../../coders/chunk';
import { hashBytes, scramble } from '../../coders/hash';

/*
 * A run is sorted entries in a tree of blocks that never changes. A block's label is its height, and its records are
 *
 *     | key, value, key, value ... | where each key and each value ends, in four bytes |
 *
 * Above the leaves, a key is the last one of a block, and its value is
 *
 *     | the block's offset, as a double | its length, in four bytes | for a leaf, a filter of its keys |
 */
export const ADDRESS_BYTES = 12;

/** Bytes, one in each character. Strings hash natively, and cost the collector less than buffers. */
export type Bytes = string;

/** The value of a deleted key, which hides the key in older runs. */
export const TOMBSTONE = '';

export interface BlockAddress {
  readonly offset: number;
  readonly length: number;
}

/** Its address is that of its root. */
export interface Run extends BlockAddress {
  readonly path: string;
  readonly height: number;
  readonly entries: number;
  readonly bytes: number;
}

export interface KeyRange {
  readonly chunk: Chunk;
  readonly keyStart: number;
  readonly keyEnd: number;
}

/** An entry where it lies. Its value follows its key. */
export interface Entry extends KeyRange {
  readonly valueEnd: number;
}

/** Gives entries in order of key. Each is valid until the next call. */
export interface Cursor {
  next(): Entry | undefined;
}

export function keyOf(key: Bytes): KeyRange {
  const chunk = new Chunk(key.length);
  return { chunk, keyStart: 0, keyEnd: chunk.bytes.latin1Write(key, 0, key.length) };
}

export function compareBytes(
  a: DataView,
  aStart: number,
  aEnd: number,
  b: DataView,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  let at = 0;
  while (at + 4 <= shared && a.getInt32(aStart + at, true) === b.getInt32(bStart + at, true)) at += 4;
  for (; at < shared; at++) {
    const difference = a.getUint8(aStart + at) - b.getUint8(bStart + at);
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

export function compareKeys(a: KeyRange, b: KeyRange): number {
  return compareBytes(a.chunk.view, a.keyStart, a.keyEnd, b.chunk.view, b.keyStart, b.keyEnd);
}

export const NUMBER_BYTES = 7;

/** Writes a safe integer so that the bytes sort as the numbers do. */
export function sortable(value: number): Bytes {
  const high = Math.floor(value / 2 ** 32) + 2 ** 23;
  const low = value | 0;
  return String.fromCharCode(
    high >> 16,
    (high >> 8) & 255,
    high & 255,
    low >>> 24,
    (low >> 16) & 255,
    (low >> 8) & 255,
    low & 255,
  );
}

export function readSortable(text: Bytes, at: number): number {
  let value = text.charCodeAt(at) - 128;
  for (let i = 1; i < NUMBER_BYTES; i++) value = value * 256 + text.charCodeAt(at + i);
  return value;
}

// A Bloom filter, which spares most look-ups of an absent key the reading of a leaf.
const BITS_PER_KEY = 10;
const PROBES = 4;

export function hashOf({ chunk, keyStart, keyEnd }: KeyRange): number {
  return scramble(hashBytes(chunk.view, keyStart, keyEnd));
}

export function writeFilter(out: ByteWriter, hashes: readonly number[]): void {
  const length = Math.ceil((hashes.length * BITS_PER_KEY) / 8);
  const { bytes } = out.reserve(length);
  const start = out.position;
  bytes.fill(0, start, (out.position += length));
  for (const hash of hashes) {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(hash, probe, length);
      bytes[start + (bit >> 3)] |= 1 << (bit & 7);
    }
  }
}

export function mayHold(bytes: Uint8Array, start: number, end: number, hash: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(hash, probe, end - start);
    if ((bytes[start + (bit >> 3)] & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}

function bitOf(hash: number, probe: number, length: number): number {
  return ((((hash & 0xffff) + probe * (hash >>> 16)) & 0xffff) * length) >> 13;
}
