import { putWideChar } from '../line-encoder';

// These write what JSON.stringify would and return where it ends, or return -1 for a string that they leave to it.
// Each needs room for three bytes a character, and eight more.

export const MAX_STAGED_CHARS = 8192;

// `text.charCodeAt` is several times slower at a call site that has seen many kinds of string.
const { charCodeAt } = String.prototype;
const staged = Buffer.allocUnsafeSlow(MAX_STAGED_CHARS * 3 + 4);
const stagedView = new DataView(staged.buffer, staged.byteOffset, staged.length);

/** By ASCII code, the letter that follows a backslash, or 0. */
const ESCAPES = new Uint8Array(128);
for (const char of '"\\\n\r\t') ESCAPES[char.charCodeAt(0)] = JSON.stringify(char).charCodeAt(2);

export function putShortString(bytes: Uint8Array, at: number, text: string, length: number): number {
  bytes[at++] = 34;
  for (let index = 0; index < length; index++) {
    const code = charCodeAt.call(text, index);
    if (code >= 32 && code <= 127 && code !== 34 && code !== 92) bytes[at++] = code;
    else if ((at = code > 127 ? putWideChar(bytes, at, code) : putEscape(bytes, at, code)) < 0) return -1;
  }
  bytes[at] = 34;
  return at + 1;
}

/** Has native code encode the text, and then copies and checks it four bytes at a time. */
export function putLongString(bytes: Uint8Array, view: DataView, at: number, text: string, length: number): number {
  const size = staged.write(text);
  if (size !== length && !(text as string & { isWellFormed(): boolean }).isWellFormed()) return -1;
  staged[size] = 34;
  bytes[at++] = 34;
  for (let from = 0; ;) {
    const word = stagedView.getInt32(from, true);
    view.setInt32(at, word, true);
    // The lowest mark is on the first quote, backslash or control character.
    const marks = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word & 0x80808080;
    const plain = marks === 0 ? 4 : (31 - Math.clz32(marks & -marks)) >> 3;
    from += plain;
    at += plain;
    if (marks === 0) continue;
    if (from === size) return at + 1;
    if ((at = putEscape(bytes, at, staged[from++])) < 0) return -1;
  }
}

function putEscape(bytes: Uint8Array, at: number, code: number): number {
  bytes[at] = 92;
  bytes[at + 1] = ESCAPES[code];
  return ESCAPES[code] === 0 ? -1 : at + 2;
}
