import type { SourcePosition } from '../../base/fault';
import type { Chunks } from '../../base/chunks';
import { countLineBreaks } from '../../formats/line-breaks';
import type { Input } from './input';
import type { Lines, Milestone } from './line-index';

const TOP: Milestone = { offset: 0, line: 1 };
const MILESTONE_BYTES = 1024 * 1024;
/** How much is fetched past an offset, since the next question is likely to be near. */
const AHEAD_BYTES = 1024 * 1024;
const KEPT_BYTES = 4 * 1024 * 1024;

/** Finds the line of an offset in a file at a URL, in few requests and with little held. */
export class StreamedLines implements Lines {
  readonly input: Input;
  readonly #text: (start: number, end: number) => Chunks;
  readonly #milestones: Milestone[] = [TOP];
  readonly #kept: { readonly from: Milestone; readonly bytes: Buffer }[] = [];
  #keptBytes = 0;
  #latest = TOP;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(input: Input, text: (start: number, end: number) => Chunks) {
    this.input = input;
    this.#text = text;
  }

  /** Passes text on, and notes its lines. A reader of a packed file does this, to spare a second download. */
  async *counting(chunks: Chunks, from: Milestone = TOP): AsyncGenerator<Buffer> {
    for await (const bytes of chunks) {
      this.#kept.push({ from, bytes });
      this.#keptBytes += bytes.length;
      while (this.#keptBytes - this.#kept[0].bytes.length > KEPT_BYTES)
        this.#keptBytes -= this.#kept.shift()!.bytes.length;
      from = after(from, bytes);
      if (from.offset >= this.#milestones.at(-1)!.offset + MILESTONE_BYTES) this.#milestones.push(from);
      yield bytes;
    }
  }

  /** Never rejects: if the file can no longer be read, the position has no line. */
  positionOf(offset: number): Promise<SourcePosition> {
    const { file } = this.input;
    const position = this.#queue.then(async () => ({ file, line: await this.#lineOf(offset) })).catch(() => ({ file }));
    this.#queue = position;
    return position;
  }

  async #lineOf(offset: number): Promise<number> {
    let line = this.#keptLineOf(offset);
    if (line !== undefined) return line;
    const from = this.input.packing ? TOP : this.#milestones.findLast((milestone) => milestone.offset <= offset)!;
    let at = from.offset;
    for await (const bytes of this.counting(this.#text(at, Math.min(offset + AHEAD_BYTES, this.input.size)), from)) {
      if ((at += bytes.length) >= offset) line ??= this.#keptLineOf(offset);
      if (at > offset + AHEAD_BYTES) break;
    }
    if (line === undefined) throw new RangeError('The input is shorter than it was.');
    return line;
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

function after({ offset, line, previous }: Milestone, bytes: Buffer): Milestone {
  return {
    offset: offset + bytes.length,
    line: line + countLineBreaks(bytes, previous),
    previous: bytes.at(-1) ?? previous,
  };
}
