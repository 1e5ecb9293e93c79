import { isUtf8 } from 'node:buffer';
import { cellText, isBlank, wasQuoted } from './cell-text';
import { dialectOf, MALFORMED, scan } from './scanner';

export interface SampleRecord {
  readonly start: number;
  /** The offset of its line break. */
  readonly end: number;
  readonly width: number;
  readonly isMalformed: boolean;
  readonly isUtf8: () => boolean;
  /** Whether one space follows each delimiter, as in `a, b, c`. Below the header, a quoted cell may lack it. */
  readonly isPadded: () => boolean;
  /** Its cells as names: those with no quotes are trimmed. */
  readonly names: () => string[];
}

/** The first records of a file, as they read with one delimiter. */
export interface Sample {
  readonly delimiter: string;
  readonly records: readonly SampleRecord[];
  /** Whether the bytes ended inside quotes. */
  readonly isCut: boolean;
}

export const SAMPLE_RECORDS = 20;

export function sampleOf(bytes: Buffer, delimiter: string, quote: string | false): Sample {
  const dialect = dialectOf(delimiter, quote);
  const { count, length, records, cells } = scan(bytes, dialect);
  const sampled: SampleRecord[] = [];
  for (let index = 0; index < count && sampled.length < SAMPLE_RECORDS; index++) {
    const [start, end, cellsEnd, flags] = records.subarray(index * 4, index * 4 + 4);
    const first = index === 0 ? 0 : records[index * 4 - 2];
    if (isBlank(bytes, start, end, 0, dialect)) continue;
    const width = (cellsEnd - first) / 2;
    const name = (_: unknown, column: number): string => {
      const from = cells[first + column * 2];
      const text = cellText(bytes, from, cells[first + column * 2 + 1], dialect);
      return wasQuoted(bytes, from, dialect) ? text : text.trim();
    };
    const isFirst = sampled.length === 0;
    const followsOneSpace = (_: unknown, column: number): boolean => {
      const from = cells[first + (column + 1) * 2];
      if (wasQuoted(bytes, from, dialect)) return !isFirst || bytes[from - 2] === 32;
      return bytes[from] === 32 && bytes[from + 1] !== 32;
    };
    sampled.push({
      start,
      end,
      width,
      isMalformed: (flags & MALFORMED) !== 0,
      isUtf8: () => isUtf8(bytes.subarray(start, end)),
      isPadded: () => width > 1 && Array.from({ length: width - 1 }, followsOneSpace).every(Boolean),
      names: () => Array.from({ length: width }, name),
    });
  }
  return { delimiter, records: sampled, isCut: length < bytes.length };
}
