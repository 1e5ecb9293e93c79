import type { StoredRange } from '../file-system';

const MIB = 2 ** 20;
/** S3 takes up to 10,000 parts of up to 5 GiB, and all but the last must have 5 MiB. */
const MAX_PARTS = 10_000;
const MIN_PART_BYTES = 5 * MIB;
const MAX_PART_BYTES = 5 * 1024 * MIB;
const USUAL_COPY_BYTES = 256 * MIB;

/** S3 copies a range by itself. Those that are too short for a part are fetched, and sent together. */
export type PlannedPart = { readonly copy: StoredRange } | { readonly gather: readonly StoredRange[] };

/** Parts of a stream of unknown length start small, and grow so that 10,000 hold over 3 TiB. */
export function streamedPartBytes(index: number): number {
  return 8 * MIB * 2 ** Math.min(7, Math.floor(index / 1000));
}

export function planParts(ranges: readonly StoredRange[]): PlannedPart[] {
  const total = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  const least = Math.max(MIN_PART_BYTES, Math.ceil(total / (MAX_PARTS - 1)));
  const most = Math.min(MAX_PART_BYTES, Math.max(USUAL_COPY_BYTES, 2 * least));
  const parts: PlannedPart[] = [];
  let missing = 0;
  let gather: StoredRange[] = [];
  for (const range of ranges) {
    for (let { start } = range; start < range.end;) {
      const left = range.end - start;
      const copies = missing === 0 && left > least;
      if (!copies && missing === 0) {
        parts.push({ gather: (gather = []) });
        missing = least;
      }
      const length = copies ? Math.ceil(left / Math.ceil(left / most)) : Math.min(left, missing);
      const piece = { ...range, start, end: (start += length) };
      if (copies) {
        parts.push({ copy: piece });
      } else {
        gather.push(piece);
        missing -= length;
      }
    }
  }
  return parts;
}
