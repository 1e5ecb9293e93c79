import type { Bytes } from './run';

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
