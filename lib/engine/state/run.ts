import type { Chunk } from '../../coders/chunk';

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
