import { cellText, type CsvRecord, type Dialect, recordAt, skippedAs, type Unescaped, wasQuoted } from './records';

export interface SampleRecord extends CsvRecord {
  readonly bytes: Buffer;
  /** Whether one space follows each delimiter, as in `a, b, c`. Below the header, a quoted cell may lack it. */
  readonly isPadded: () => boolean;
  /** Its cells as names: those with no quotes are trimmed. */
  readonly names: () => string[];
}

/** The first records of a file, as they read with one delimiter. */
export interface Sample {
  readonly delimiter: string;
  readonly records: readonly SampleRecord[];
  /** What lies above the first record. */
  readonly skipped: Readonly<Record<string, number>>;
  /** The record in which the bytes ended. */
  readonly cut: CsvRecord | undefined;
}

export const SAMPLE_RECORDS = 20;

export function sampleOf(bytes: Buffer, dialect: Dialect, unescaped?: Unescaped): Sample {
  const records: SampleRecord[] = [];
  const skipped: Record<string, number> = {};
  const delimiter = String.fromCharCode(dialect.delimiter);
  for (let start = 0; start < bytes.length && records.length < SAMPLE_RECORDS;) {
    const record = recordAt(bytes, start, dialect);
    if (record.end < 0) return { delimiter, records, skipped, cut: record };
    start = record.next;
    const isFirst = records.length === 0;
    const what = skippedAs(bytes, record, 0);
    if (what && isFirst) skipped[what] = (skipped[what] ?? 0) + 1;
    if (what) continue;
    const { cells } = record;
    const starts = cells.filter((_, at) => at % 2 === 0);
    const name = (from: number, column: number): string => {
      const text = unescaped?.get(from) ?? cellText(bytes, from, cells[column * 2 + 1], dialect);
      return wasQuoted(bytes, from, dialect) ? text : text.trim();
    };
    const followsOneSpace = (from: number): boolean => {
      if (wasQuoted(bytes, from, dialect)) return !isFirst || bytes[from - 2] === 32;
      return bytes[from] === 32 && bytes[from + 1] !== 32;
    };
    records.push({
      ...record,
      bytes: bytes.subarray(record.start, record.end),
      isPadded: () => starts.length > 1 && starts.slice(1).every(followsOneSpace),
      names: () => starts.map(name),
    });
  }
  return { delimiter, records, skipped, cut: undefined };
}
