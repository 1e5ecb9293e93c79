import { isAscii, isUtf8 } from 'node:buffer';
import { Fault } from '../base/fault';
import type { Chunks } from '../base/chunks';
import { ENCODING_HINT } from './encoding';
import { lengthOfLines, nextLineStart } from './line-breaks';
import type { SourceOutput } from '../plan/source';
import type { Wait } from '../plan/wait';
import type { ChunkParser, ReadFormat } from './format';
import type { FileSettings } from './options';

const NOT_ASCII = /[\x80-\xff]/g;

/** Rejects a record that is not UTF-8. As Latin-1, its text keeps every byte. */
export function rejectEncoding(output: Pick<SourceOutput<never>, 'reject'>, bytes: Buffer): Wait {
  return output.reject(bytes.toString('latin1'), new Fault('The text is not valid UTF-8.', { hint: ENCODING_HINT }));
}

/** Whole lines of valid UTF-8. */
export interface LineChunk {
  readonly bytes: Buffer;
  /** The bytes as Latin-1, so that indexes are offsets. */
  readonly text: string;
  readonly isAscii: boolean;
}

export interface LineHandler {
  (line: string): Wait;
  /** If set, it is given the lines of valid chunks instead, undecoded. */
  readonly inChunk?: (chunk: LineChunk, start: number, end: number) => Wait;
}

/** A format with one record on each line. `handlerFor` makes the function that is given each. */
export function lineFormat<T>(
  settings: FileSettings,
  handlerFor: (output: SourceOutput<T>) => LineHandler,
): ReadFormat<T, null> {
  return linesReadBy(settings, (output) => new LineParser(handlerFor(output), output, settings.maxRecordBytes));
}

export function linesReadBy<T>(
  { skipLines }: FileSettings,
  parserFor: (output: SourceOutput<T>) => ChunkParser,
): ReadFormat<T, null> {
  return {
    inspect: async (text: () => Chunks) => ({ start: await lengthOfLines(text(), skipLines), layout: null }),
    nextStart: nextLineStart,
    parser: (_layout, output) => parserFor(output),
  };
}

export class LineParser implements ChunkParser {
  offset = 0;
  readonly #handle: LineHandler;
  readonly #output: SourceOutput<never>;
  readonly #maxRecordBytes: number;

  constructor(handle: LineHandler, output: SourceOutput<never>, maxRecordBytes: number) {
    this.#handle = handle;
    this.#output = output;
    this.#maxRecordBytes = maxRecordBytes;
  }

  async parse(chunk: Buffer): Promise<number> {
    const handle = this.#handle;
    const maxRecordBytes = this.#maxRecordBytes;
    // One string whose indexes are byte offsets. An ASCII line is a slice of it, and only the others are decoded.
    const text = chunk.toString('latin1');
    const { length } = text;
    let nextWide = isAscii(chunk) ? length : findWide(text, 0);
    const isValid = nextWide === length || isUtf8(chunk);
    const inChunk = isValid ? handle.inChunk : undefined;
    const lines: LineChunk = { bytes: chunk, text, isAscii: nextWide === length };
    let nextLf = -1;
    let nextCr = -1;
    for (let start = 0; start < length;) {
      if (nextLf < start && (nextLf = text.indexOf('\n', start)) < 0) nextLf = length;
      if (nextCr < start && (nextCr = text.indexOf('\r', start)) < 0) nextCr = length;
      const end = nextLf < nextCr ? nextLf : nextCr;
      if (end - start > maxRecordBytes) return start;
      this.offset = start;
      let wait: Wait;
      if (inChunk !== undefined) {
        wait = inChunk(lines, start, end);
      } else if (nextWide > end) {
        wait = handle(text.slice(start, end));
      } else {
        nextWide = findWide(text, end);
        if (isValid || isUtf8(chunk.subarray(start, end))) wait = handle(chunk.toString('utf8', start, end));
        else wait = rejectEncoding(this.#output, chunk.subarray(start, end));
      }
      if (wait !== undefined) await wait;
      start = nextLf === end + 1 ? end + 2 : end + 1;
    }
    return length;
  }
}

function findWide(text: string, from: number): number {
  NOT_ASCII.lastIndex = from;
  return NOT_ASCII.test(text) ? NOT_ASCII.lastIndex - 1 : text.length;
}
