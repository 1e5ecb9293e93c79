import { CR, LF } from '../line-breaks';

/** The bytes that structure a file. One that the file does not have is `NONE`. */
export interface Dialect {
  readonly delimiter: number;
  readonly quote: number;
  readonly escape: number;
  readonly comment: number;
}

/** No byte equals it. */
export const NONE = 256;
export const MAX_COLUMNS = 100_000;

export interface CsvRecord {
  readonly start: number;
  /** The offset of its line break, and the one after that. Both are -1 if the bytes end before the record does. */
  readonly end: number;
  readonly next: number;
  /** How many cells it has. A comment has none. */
  readonly width: number;
  /** The start and end of each cell, inside any quotes, as far as the limit on columns. */
  readonly cells: readonly number[];
  /** Whether text follows a closing quote. */
  readonly isMalformed: boolean;
}

/** By their start, the texts of the cells that hold an escape. */
export type Unescaped = ReadonlyMap<number, string>;

const [TAB, SPACE] = [9, 32];
const [PLAIN, QUOTED, CLOSED] = [0, 1, 2];

export function dialectOf(
  delimiter: string,
  marks: { readonly quote: string | false; readonly escape?: string; readonly comment?: string },
): Dialect {
  const code = (mark: string | false | undefined): number => (mark ? mark.charCodeAt(0) : NONE);
  return {
    delimiter: code(delimiter),
    quote: code(marks.quote),
    escape: code(marks.escape),
    comment: code(marks.comment),
  };
}

/**
 * Finds the cells of a record. A quote opens a cell only if nothing but spaces comes before it; elsewhere it is data.
 * This is the definition, which `scanner.wat` and `boundaries.ts` follow.
 */
export function recordAt(bytes: Uint8Array, start: number, { delimiter, quote, escape, comment }: Dialect): CsvRecord {
  const cells: number[] = [];
  const isComment = bytes[start] === comment;
  let cellStart = start;
  let closedAt = 0;
  let state = PLAIN;
  let width = 0;
  let isMalformed = false;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (state === QUOTED) {
      if (byte === escape) at++;
      if (byte !== quote) continue;
      state = CLOSED;
      closedAt = at;
    } else if (byte === delimiter || byte === LF || byte === CR) {
      if (state === CLOSED && !onlySpaces(bytes, closedAt + 1, at)) isMalformed = true;
      if (!isComment && width++ < MAX_COLUMNS) cells.push(cellStart, state === CLOSED ? closedAt : at);
      cellStart = at + 1;
      state = PLAIN;
      if (byte === delimiter) continue;
      return { start, end: at, next: at + (byte === CR && bytes[at + 1] === LF ? 2 : 1), width, cells, isMalformed };
    } else if (byte === quote && !isComment) {
      if (state === PLAIN && onlySpaces(bytes, cellStart, at)) {
        state = QUOTED;
        cellStart = at + 1;
      } else if (state === CLOSED && at === closedAt + 1) {
        state = QUOTED;
      }
    }
  }
  return { start, end: -1, next: -1, width, cells, isMalformed };
}

/** The whole records from `start` on. */
export function* recordsOf(bytes: Uint8Array, start: number, dialect: Dialect): Generator<CsvRecord> {
  for (let record; (record = recordAt(bytes, start, dialect)).end >= 0; start = record.next) yield record;
}

// Backwards, so that many quotes in one cell do not each cross the same spaces.
function onlySpaces(bytes: Uint8Array, start: number, end: number): boolean {
  while (end > start && bytes[end - 1] === SPACE) end--;
  return end === start;
}

/** Whether the cell that starts at `start` had quotes. Any other follows a delimiter or a line break. */
export function wasQuoted(bytes: Buffer, start: number, { quote }: Dialect): boolean {
  return start > 0 && bytes[start - 1] === quote;
}

export function cellText(bytes: Buffer, start: number, end: number, dialect: Dialect): string {
  const text = bytes.toString('utf8', start, end);
  if (!wasQuoted(bytes, start, dialect)) return text;
  const quote = String.fromCharCode(dialect.quote);
  return text.includes(quote) ? text.split(quote + quote).join(quote) : text;
}

/** What a record that holds no data is counted as. A line of spaces is data in a file with one column. */
export function skippedAs(bytes: Buffer, { start, end, width }: CsvRecord, columns: number): string | undefined {
  if (width === 0) return 'commentLines';
  if (width > 1) return end - start < width && width <= MAX_COLUMNS ? 'emptyRows' : undefined;
  let at = start;
  while (columns !== 1 && at < end && (bytes[at] === SPACE || bytes[at] === TAB)) at++;
  return at === end ? 'blankLines' : undefined;
}
