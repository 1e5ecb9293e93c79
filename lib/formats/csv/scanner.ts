/** The bytes that structure a file. With quoting off, `quote` equals `delimiter`, and so is never seen. */
export interface Dialect {
  readonly delimiter: number;
  readonly quote: number;
}

/** A cell holds a byte that is not ASCII, or a doubled quote, so it cannot be sliced from Latin-1 text. */
export const NEEDS_DECODING = 1;
/** Text follows a closing quote. */
export const MALFORMED = 2;

/** Where the whole records of a chunk and their cells are. Empty lines are left out. */
export interface Scan {
  readonly count: number;
  /** How many bytes the records cover, with their line breaks. */
  readonly length: number;
  /** Four numbers for each record: its start, its end, the index in `cells` at which its cells end, and its flags. */
  readonly records: Int32Array;
  /** Two numbers for each cell: its start and its end, inside any quotes. */
  readonly cells: Int32Array;
}

const [LF, CR, SPACE] = [10, 13, 32];
const [PLAIN, QUOTED, CLOSED] = [0, 1, 2];

export function dialectOf(delimiter: string, quote: string | false): Dialect {
  return { delimiter: delimiter.charCodeAt(0), quote: (quote || delimiter).charCodeAt(0) };
}

/**
 * Finds records and cells. A quote opens a cell only if nothing but spaces comes before it; elsewhere it is data.
 * This is the definition: `simd-scanner.ts` is a faster twin, and `boundaries.ts` follows the same states.
 */
export function scan(bytes: Uint8Array, { delimiter, quote }: Dialect): Scan {
  let records = new Int32Array(64 + (bytes.length >> 6) * 4);
  let cells = new Int32Array(64 + (bytes.length >> 4) * 2);
  let [recordsEnd, cellsEnd] = [0, 0];
  let [recordStart, cellStart, closedAt, state, flags] = [0, 0, 0, PLAIN, 0];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte > 127) {
      flags |= NEEDS_DECODING;
    } else if (state === QUOTED) {
      if (byte !== quote) continue;
      state = CLOSED;
      closedAt = at;
    } else if (byte === delimiter || byte === LF || byte === CR) {
      if (byte !== delimiter && at === recordStart) {
        recordStart = cellStart = at + 1;
        continue;
      }
      if (state === CLOSED && !onlySpaces(bytes, closedAt + 1, at)) flags |= MALFORMED;
      if (cellsEnd === cells.length) cells = doubled(cells);
      cells[cellsEnd++] = cellStart;
      cells[cellsEnd++] = state === CLOSED ? closedAt : at;
      cellStart = at + 1;
      state = PLAIN;
      if (byte === delimiter) continue;
      if (recordsEnd === records.length) records = doubled(records);
      records[recordsEnd++] = recordStart;
      records[recordsEnd++] = at;
      records[recordsEnd++] = cellsEnd;
      records[recordsEnd++] = flags;
      recordStart = cellStart;
      flags = 0;
    } else if (byte === quote) {
      if (state === PLAIN && onlySpaces(bytes, cellStart, at)) {
        state = QUOTED;
        cellStart = at + 1;
      } else if (state === CLOSED && at === closedAt + 1) {
        state = QUOTED;
        flags |= NEEDS_DECODING;
      }
    }
  }
  return { count: recordsEnd / 4, length: recordStart, records, cells };
}

// Backwards, so that many quotes in one cell do not each cross the same spaces.
function onlySpaces(bytes: Uint8Array, start: number, end: number): boolean {
  while (end > start && bytes[end - 1] === SPACE) end--;
  return end === start;
}

function doubled(array: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(array.length * 2);
  larger.set(array);
  return larger;
}
