/** Up to this length, one call of `String.fromCharCode` beats a native call. Neither keeps the buffer alive. */
export const MAX_UNROLLED_LENGTH = 24;

type StringReader = (bytes: Uint8Array, at: number) => string;

function stringReaderSource(length: number): string {
  const codes = Array.from({ length }, (_, i) => `bytes[at + ${i}]`);
  return `return (bytes, at) => fromCharCode(${codes.join(', ')});`;
}

function generateOnFirstUse(length: number): StringReader {
  return (bytes: Uint8Array, at: number): string => {
    const make = new Function('fromCharCode', stringReaderSource(length)) as (from: unknown) => StringReader;
    stringReaders[length] = make(String.fromCharCode);
    return stringReaders[length](bytes, at);
  };
}

/** For each length, a function that gives what `bytes.toString('latin1', at, at + length)` gives. */
export const stringReaders: StringReader[] = Array.from({ length: MAX_UNROLLED_LENGTH + 1 }, (_, length) =>
  generateOnFirstUse(length),
);
