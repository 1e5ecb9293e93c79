import { putWideChar } from '../line-encoder';
import type { Dialect } from './records';

// These write a cell, in quotes if it needs them, and return where it ends, or -1 for text that they leave to the
// general path. Each needs room for three bytes a character, and eight more.

export const MAX_STAGED_CHARS = 8192;

const BYTE_ORDER_MARK = 0xfeff;

// `text.charCodeAt` is several times slower at a call site that has seen many kinds of string.
const { charCodeAt } = String.prototype;
const staged = Buffer.allocUnsafeSlow(MAX_STAGED_CHARS * 3 + 4);
const stagedView = new DataView(staged.buffer, staged.byteOffset, staged.length);

export function putShortCell(bytes: Uint8Array, start: number, text: string, length: number, dialect: Dialect): number {
  const { delimiter, quote } = dialect;
  let at = start;
  for (let index = 0; index < length; index++) {
    const code = charCodeAt.call(text, index);
    if (code === delimiter || code === quote || code === 10 || code === 13) {
      return quote === delimiter ? -1 : putShortQuoted(bytes, start, text, length, quote);
    }
    if (code < 128) bytes[at++] = code;
    else if (code === BYTE_ORDER_MARK || (at = putWideChar(bytes, at, code)) < 0) return -1;
  }
  return at;
}

function putShortQuoted(bytes: Uint8Array, at: number, text: string, length: number, quote: number): number {
  bytes[at++] = quote;
  for (let index = 0; index < length; index++) {
    const code = charCodeAt.call(text, index);
    if (code === quote) bytes[at++] = quote;
    if (code < 128) bytes[at++] = code;
    else if ((at = putWideChar(bytes, at, code)) < 0) return -1;
  }
  bytes[at] = quote;
  return at + 1;
}

/** Has native code encode the text, and then copies and checks it four bytes at a time. */
export function putLongCell(view: DataView, start: number, text: string, length: number, dialect: Dialect): number {
  const { delimiter, quote } = dialect;
  const size = staged.write(text);
  if (size !== length) {
    const isWellFormed = (text as string & { isWellFormed(): boolean }).isWellFormed();
    if (!isWellFormed || charCodeAt.call(text, 0) === BYTE_ORDER_MARK) return -1;
  }
  // Both loops stop at this.
  staged[size] = quote;
  const delimiters = Math.imul(delimiter, 0x01010101);
  const quotes = Math.imul(quote, 0x01010101);
  for (let from = 0; ; from += 4) {
    const word = stagedView.getInt32(from, true);
    view.setInt32(start + from, word, true);
    const marks = equalBytes(word, delimiters) | equalBytes(word, quotes) | lineBreaks(word);
    if (marks === 0) continue;
    if (from + firstMarked(marks) === size) return start + size;
    return quote === delimiter ? -1 : putStagedQuoted(view, start, size, quote);
  }
}

function putStagedQuoted(view: DataView, at: number, size: number, quote: number): number {
  const quotes = Math.imul(quote, 0x01010101);
  view.setUint8(at++, quote);
  for (let from = 0; ;) {
    const word = stagedView.getInt32(from, true);
    view.setInt32(at, word, true);
    const marks = equalBytes(word, quotes);
    const count = marks === 0 ? 4 : firstMarked(marks) + 1;
    from += count;
    at += count;
    if (from > size) return at;
    if (marks !== 0) view.setUint8(at++, quote);
  }
}

/** Marks the bytes of `word` that equal the ASCII bytes of `wanted`. Only the lowest mark is sure to be right. */
function equalBytes(word: number, wanted: number): number {
  return ((word ^ wanted) - 0x01010101) & ~word & 0x80808080;
}

function lineBreaks(word: number): number {
  return equalBytes(word, 0x0a0a0a0a) | equalBytes(word, 0x0d0d0d0d);
}

function firstMarked(marks: number): number {
  return (31 - Math.clz32(marks & -marks)) >> 3;
}
