import { type Chunks, withoutFirstBytes } from '../../base/chunks';
import { CR, LF } from '../line-breaks';

/** The top of a file, cut after a line break. */
export interface Head {
  readonly bytes: Buffer;
  readonly isWhole: boolean;
  /** How much was read to get it. */
  readonly read: number;
}

const FIRST_HEAD_BYTES = 4096;

/** Ever longer heads of the text after `skip` bytes. The last is all of it. */
export async function* headsOf(text: Chunks, skip: number): AsyncGenerator<Head> {
  let chunks: Buffer[] = [];
  let [length, size] = [0, FIRST_HEAD_BYTES];
  for await (const chunk of withoutFirstBytes(text, skip)) {
    chunks.push(chunk);
    for (length += chunk.length; length >= size; size *= 2) {
      if (chunks.length > 1) chunks = [Buffer.concat(chunks)];
      const bytes = chunks[0].subarray(0, size);
      const end = Math.max(bytes.lastIndexOf(LF), bytes.lastIndexOf(CR)) + 1;
      yield { bytes: bytes.subarray(0, end), isWhole: false, read: size };
    }
  }
  yield { bytes: Buffer.concat([...chunks, Buffer.of(LF)]), isWhole: true, read: length };
}
