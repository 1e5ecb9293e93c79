// A line ends with LF, CRLF or CR.
export const LF = 10;
export const CR = 13;

/** Counts line breaks. `previous` is the byte before `bytes`, which tells whether a first LF ends a CRLF. */
export function countLineBreaks(bytes: Buffer, previous?: number): number {
  let count = 0;
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) count++;
  for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) {
    if ((at === 0 ? previous : bytes[at - 1]) !== CR) count++;
  }
  return count;
}

/** How many bytes the first `count` lines take, with their line breaks; all of them if there are fewer lines. */
export async function lengthOfLines(chunks: AsyncIterable<Buffer>, count: number): Promise<number> {
  if (count === 0) return 0;
  let [length, left, previous] = [0, count, 0];
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; previous = chunk[at++]) {
      if (chunk[at] === LF && previous === CR) continue;
      if (left === 0) return length + at;
      if (chunk[at] === LF || chunk[at] === CR) left--;
    }
    length += chunk.length;
  }
  return length;
}

/** A last CR is held back, since its LF may come with the next read. */
export function lengthOfWholeLines(buffer: Buffer, filled = buffer.length): number {
  let length = buffer[filled - 1] === CR ? filled - 1 : filled;
  while (length > 0 && buffer[length - 1] !== LF && buffer[length - 1] !== CR) length--;
  return length;
}
