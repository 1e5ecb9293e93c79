import type { LineChunk } from '../line-format';

// Each reader is given the offset of a value in the loaded chunk. It returns the value and leaves its end in `cursor`,
// or returns undefined for what it leaves to JSON.parse. None reads past a line break.

/** Longer chunks hold a very long line, and are left to JSON.parse. */
const MAX_CHUNK_BYTES = 256 * 1024;
/** A word may be loaded from the last byte of a chunk. */
const PADDING = 16;
/** A double holds any integer of this many digits exactly, so one division rounds it correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const [TRUE, ALSE, NULL] = ['true', 'alse', 'null'].map((word) => Buffer.from(word).readInt32LE());

// Chunks are copied to one place, since V8 compiles the address and length of a constant array into its code.
const bytes = Buffer.allocUnsafeSlow(MAX_CHUNK_BYTES + PADDING);
const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const cursor = new Int32Array(1);
const loaded: { chunk: LineChunk | undefined; text: string } = { chunk: undefined, text: '' };

/** Makes the number that a literal past 2^53 stands for, or nothing. */
export type HugeReader = (literal: string) => unknown;

/** Call before each line, since readers take turns. Returns false for a chunk that is too long. */
export function load(chunk: LineChunk): boolean {
  if (loaded.chunk === chunk) return true;
  if (chunk.bytes.length > MAX_CHUNK_BYTES) return false;
  bytes.set(chunk.bytes);
  loaded.chunk = chunk;
  loaded.text = chunk.text;
  return true;
}

/** The offset of the next quote, backslash, control character or byte past ASCII, found four bytes at a time. */
const nextSpecial = (at: number): number => {
  for (; ; at = (at + 4) | 0) {
    const word = view.getInt32(at, true);
    const marks = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101) | word) & 0x80808080;
    if (marks !== 0) return (at + ((31 - Math.clz32(marks & -marks)) >> 3)) | 0;
  }
};

const readString = (start: number): string | undefined => {
  const end = nextSpecial(start + 1);
  if (bytes[end] !== 34) return readOddString(start, end);
  cursor[0] = end + 1;
  return loaded.text.slice(start + 1, end);
};

/** A string with escapes or characters past ASCII, the first of which is at `at`. */
const readOddString = (start: number, at: number): string | undefined => {
  let isWide = false;
  let hasEscapes = false;
  for (let byte = bytes[at]; byte !== 34; byte = bytes[at]) {
    if (byte === 92) {
      hasEscapes = true;
      byte = bytes[++at];
    }
    if (byte < 32) return undefined;
    isWide ||= byte > 127;
    at = bytes[at + 1] > 127 ? at + 1 : nextSpecial(at + 1);
  }
  cursor[0] = at + 1;
  if (!hasEscapes) return bytes.toString('utf8', start + 1, at);
  try {
    return JSON.parse(isWide ? bytes.toString('utf8', start, at + 1) : loaded.text.slice(start, at + 1)) as string;
  } catch {
    return undefined;
  }
};

/** A number, a boolean or null. */
const readBare = (start: number, readHuge: HugeReader): unknown => {
  let at = start;
  let whole = 0;
  let byte = bytes[at];
  for (; byte >= 48 && byte <= 57; byte = bytes[++at]) whole = (Math.imul(whole, 10) + byte - 48) | 0;
  const count = at - start;
  if (count === 0 && byte > 57) return readWord(start);
  if (count === 0 || count > 9 || byte === 46 || (byte | 32) === 101 || (count > 1 && bytes[start] === 48)) {
    return readDecimal(start, readHuge);
  }
  cursor[0] = at;
  return whole;
};

const readWord = (start: number): boolean | null | undefined => {
  const word = view.getInt32(start, true);
  cursor[0] = start + 4;
  if (word === NULL) return null;
  if (word === TRUE) return true;
  cursor[0] = start + 5;
  return bytes[start] === 102 && view.getInt32(start + 1, true) === ALSE ? false : undefined;
};

const readDecimal = (start: number, readHuge: HugeReader): unknown => {
  const from = bytes[start] === 45 ? start + 1 : start;
  let at = from;
  let digits = 0;
  let point = -1;
  for (; ; at++) {
    const byte = bytes[at];
    if (byte >= 48 && byte <= 57) digits = digits * 10 + (byte - 48);
    else if (byte === 46 && point < 0) point = at;
    else break;
  }
  const wholeDigits = (point < 0 ? at : point) - from;
  const decimals = point < 0 ? 0 : at - point - 1;
  if (wholeDigits === 0 || point === at - 1 || (wholeDigits > 1 && bytes[from] === 48)) return undefined;
  if (wholeDigits + decimals > EXACT_DIGITS || (bytes[at] | 32) === 101) return readLongNumber(start, readHuge);
  cursor[0] = at;
  return (from === start ? digits : -digits) / POWERS_OF_TEN[decimals];
};

function readLongNumber(start: number, readHuge: HugeReader): unknown {
  NUMBER.lastIndex = start;
  if (!NUMBER.test(loaded.text)) return undefined;
  cursor[0] = NUMBER.lastIndex;
  const literal = loaded.text.slice(start, NUMBER.lastIndex);
  const number = Number(literal);
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : readHuge(literal);
}

const skipSpaces = (at: number): number => {
  while (bytes[at] === 32 || bytes[at] === 9) at++;
  return at;
};

/** What generated parsers are built on. */
export const SCALAR_READERS = { bytes, view, cursor, readString, readBare, skipSpaces };
