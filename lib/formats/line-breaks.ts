import type { Chunks } from '../base/chunks';
import type { CutRange } from './format';

// A line ends with LF, CRLF or CR.
export const LF = 10;
export const CR = 13;

/** Counts line breaks. `previous` is the byte before `bytes`, which tells whether a first LF ends a CRLF. */
export function countLineBreaks(bytes: Buffer, previous?: number): number {
  let count = 0;
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) count++;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) {
    if ((at === 0 ? previous : bytes[at - 1]) !== CR) count++;
  }
  return count;
}

/** Where the first line break from `from` on starts, or -1. */
export function indexOfLineBreak(bytes: Buffer, from = 0): number {
  const lf = bytes.indexOf(LF, from);
  const cr = bytes.subarray(0, lf < 0 ? bytes.length : lf).indexOf(CR, from);
  return cr < 0 ? lf : cr;
}

/** How many of the first `count` lines there are, and how many bytes they take with their line breaks. */
export async function firstLines(chunks: Chunks, count: number): Promise<{ lines: number; length: number }> {
  let [lines, length, previous] = [0, 0, LF];
  if (count === 0) return { lines, length };
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; previous = chunk[at - 1]) {
      if (chunk[at] === LF && previous === CR) {
        at++;
        continue;
      }
      if ((previous === LF || previous === CR) && lines++ === count) return { lines: count, length: length + at };
      at = indexOfLineBreak(chunk, at) + 1 || chunk.length;
    }
    length += chunk.length;
  }
  return { lines, length };
}

export async function lengthOfLines(chunks: Chunks, count: number): Promise<number> {
  return (await firstLines(chunks, count)).length;
}

/** A last CR is held back, since its LF may come with the next read. */
export function lengthOfWholeLines(buffer: Buffer, filled = buffer.length): number {
  const bytes = buffer.subarray(0, buffer[filled - 1] === CR ? filled - 1 : filled);
  const afterLf = bytes.lastIndexOf(LF) + 1;
  return afterLf + bytes.subarray(afterLf).lastIndexOf(CR) + 1;
}

const FIRST_WINDOW_BYTES = 4096;
const MAX_WINDOW_BYTES = 1024 * 1024;

/** The first offset from `wanted` on at which a line starts, or the end of the range. */
export async function nextLineStart({ end, read }: CutRange, wanted: number): Promise<number> {
  for (let at = wanted - 1, size = FIRST_WINDOW_BYTES; at < end - 1; size = Math.min(size * 4, MAX_WINDOW_BYTES)) {
    const bytes = await read(at, Math.min(at + size, end));
    const found = indexOfLineBreak(bytes);
    // The last byte is only looked ahead at; the next window starts with it.
    if (found >= 0 && found < bytes.length - 1) {
      return at + found + (bytes[found] === CR && bytes[found + 1] === LF ? 2 : 1);
    }
    at += bytes.length - 1;
  }
  return end;
}
