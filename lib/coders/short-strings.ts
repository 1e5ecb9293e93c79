import { generate } from '../base/generate';
import type { TextBuffer } from './chunk';

/** Up to this length, one call of `String.fromCharCode` beats a native call. Neither keeps the buffer alive. */
const MAX_UNROLLED_LENGTH = 24;

type StringReader = (bytes: Uint8Array, at: number) => string;

function generateOnFirstUse(length: number): StringReader {
  const general: StringReader = (bytes, at) => String.fromCharCode(...bytes.subarray(at, at + length));
  return (bytes: Uint8Array, at: number): string => {
    const codes = Array.from({ length }, (_, i) => `bytes[at + ${i}]`);
    const template = `(bytes, at) => fromCharCode(${codes.join(', ')})`;
    stringReaders[length] = generate(template, { fromCharCode: String.fromCharCode }) ?? general;
    return stringReaders[length](bytes, at);
  };
}

/** For each length, a function that gives what `bytes.toString('latin1', at, at + length)` gives. */
const stringReaders: StringReader[] = Array.from({ length: MAX_UNROLLED_LENGTH + 1 }, (_, length) =>
  generateOnFirstUse(length),
);

export function latin1At(bytes: TextBuffer, start: number, end: number): string {
  return end - start <= MAX_UNROLLED_LENGTH ? stringReaders[end - start](bytes, start) : bytes.latin1Slice(start, end);
}
