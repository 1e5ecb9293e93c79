import type { Chunks } from '../../base/chunks';
import type { SourcePosition } from '../../base/fault';
import { countLineBreaks } from '../../formats/line-breaks';

/** An offset in the text, with its line and the byte before it. */
interface Point {
  readonly offset: number;
  readonly line: number;
  readonly previous?: number;
}

export interface Text {
  readonly file: string;
  /** The text from an offset on. The finder may abandon it at any point. */
  readonly from: (offset: number) => AsyncIterable<Buffer> | Iterable<Buffer>;
  /** False if it can only be read from 0. */
  readonly canSeek: boolean;
  readonly firstLine?: number;
}

const INDEX_EVERY_BYTES = 2 ** 20;
/** Steps that run concurrently fail a little out of order, so this much of the latest text is kept. */
const KEPT_BYTES = 4 * 2 ** 20;

/** Finds the line of an offset. It counts only when asked, and goes on from there, so many questions cost one pass. */
export class LineFinder {
  readonly #text: Text;
  readonly #index: Point[];
  readonly #kept: { readonly from: Point; readonly bytes: Buffer }[] = [];
  #keptBytes = 0;
  #latest: Point;
  #pass: { readonly chunks: AsyncIterator<Buffer>; offset: number } | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(text: Text) {
    this.#text = text;
    this.#latest = { offset: 0, line: text.firstLine ?? 1 };
    this.#index = [this.#latest];
  }

  /** Never rejects: if the file cannot be read any more, the position has no line. */
  positionOf(offset: number): Promise<SourcePosition> {
    const { file } = this.#text;
    const position = this.#queue.then(async () => ({ file, line: await this.#lineOf(offset) })).catch(() => ({ file }));
    this.#queue = position;
    return position;
  }

  /** Passes text on, and notes its lines. The reader of a packed download does this, to spare a second one. */
  async *counting(chunks: Chunks | Iterable<Buffer>, from: Point = this.#index[0]): AsyncGenerator<Buffer> {
    for await (const bytes of chunks) {
      this.#kept.push({ from, bytes });
      this.#keptBytes += bytes.length;
      while (this.#keptBytes - this.#kept[0].bytes.length > KEPT_BYTES) {
        this.#keptBytes -= this.#kept.shift()!.bytes.length;
      }
      from = after(from, bytes);
      if (this.#text.canSeek && from.offset >= this.#index.at(-1)!.offset + INDEX_EVERY_BYTES) this.#index.push(from);
      yield bytes;
    }
  }

  async #lineOf(offset: number): Promise<number> {
    const known = this.#keptLineOf(offset);
    if (known !== undefined) return known;
    const from = this.#index.findLast((point) => point.offset <= offset)!;
    if (!this.#pass || this.#pass.offset >= offset || this.#pass.offset < from.offset) {
      this.#pass = { chunks: this.counting(this.#text.from(from.offset), from), offset: from.offset };
    }
    const pass = this.#pass;
    this.#pass = undefined;
    do {
      const next = await pass.chunks.next();
      if (next.done) throw new RangeError('The input is shorter than it was.');
      pass.offset += next.value.length;
    } while (pass.offset < offset);
    this.#pass = pass;
    return this.#keptLineOf(offset)!;
  }

  #keptLineOf(offset: number): number | undefined {
    const chunk = this.#kept.findLast(
      ({ from, bytes }) => from.offset <= offset && offset <= from.offset + bytes.length,
    );
    if (!chunk) return undefined;
    const from = this.#latest.offset > chunk.from.offset && this.#latest.offset <= offset ? this.#latest : chunk.from;
    this.#latest = after(from, chunk.bytes.subarray(from.offset - chunk.from.offset, offset - chunk.from.offset));
    return this.#latest.line;
  }
}

function after({ offset, line, previous }: Point, bytes: Buffer): Point {
  return {
    offset: offset + bytes.length,
    line: line + countLineBreaks(bytes, previous),
    previous: bytes.at(-1) ?? previous,
  };
}
