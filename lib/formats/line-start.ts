import { CR, indexOfLineBreak, LF } from './line-breaks';
import type { CutRange } from './format';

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
