/*
 * A run is sorted entries in a tree of blocks that never changes. A block's label is its height. In a leaf an entry is
 * a key and its value; above, it is the last key of a block and where that block is. A block's records are
 *
 *     | key, value, key, value ... | where each key and each value ends, in four bytes |
 */

/** Bytes, one in each character. Strings compare and hash natively, and cost the collector less than buffers. */
export type Bytes = string;

export type Entry = readonly [key: Bytes, value: Bytes];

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

export function writeAddress({ offset, length }: BlockAddress): Bytes {
  return `${offset},${length}`;
}

export function readAddress(text: Bytes): BlockAddress {
  const comma = text.indexOf(',');
  return { offset: Number(text.slice(0, comma)), length: Number(text.slice(comma + 1)) };
}

export const NUMBER_BYTES = 7;

/** Writes a safe integer so that the bytes sort as the numbers do. */
export function sortable(value: number): Bytes {
  const high = Math.floor(value / 2 ** 32) + 2 ** 23;
  const low = value >>> 0;
  const { fromCharCode } = String;
  return fromCharCode(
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
