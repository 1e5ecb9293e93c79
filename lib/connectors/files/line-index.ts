import type { SourcePosition } from '../../base/fault';
import { fileChunks } from '../../fs/chunks';
import { countLineBreaks } from '../../formats/line-breaks';
import { type Input, textOf } from './input';

const BLOCK_BYTES = 1024 * 1024;

export type Lines = Pick<LineIndex, 'input' | 'positionOf'>;

/** A place in the text, with its line and the byte before it. */
export interface Milestone {
  readonly offset: number;
  readonly line: number;
  readonly previous?: number;
}

/** Finds the line of an offset. It counts only when asked, and remembers, so many questions cost one reading. */
export class LineIndex {
  readonly input: Input;
  /** One for the start of each block that has been reached. */
  readonly #milestones: Milestone[] = [{ offset: 0, line: 1 }];
  #latest: Milestone = this.#milestones[0];
  #loaded: { readonly offset: number; readonly bytes: Buffer } | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(input: Input) {
    this.input = input;
  }

  /** Never rejects: if the file can no longer be read, the position has no line. */
  positionOf(offset: number): Promise<SourcePosition> {
    const { file } = this.input;
    const position = this.#queue.then(async () => ({ file, line: await this.#lineOf(offset) })).catch(() => ({ file }));
    this.#queue = position;
    return position;
  }

  async #lineOf(offset: number): Promise<number> {
    let from = this.#milestones[Math.min(Math.floor(offset / BLOCK_BYTES), this.#milestones.length - 1)];
    if (this.#latest.offset > from.offset && this.#latest.offset <= offset) from = this.#latest;
    while (from.offset < offset) {
      const block = Math.floor(from.offset / BLOCK_BYTES);
      const to = Math.min(offset, (block + 1) * BLOCK_BYTES);
      const bytes = await this.#read(block * BLOCK_BYTES, from.offset, to);
      from = { offset: to, line: from.line + countLineBreaks(bytes, from.previous), previous: bytes.at(-1) };
      if (to % BLOCK_BYTES === 0) this.#milestones[block + 1] = from;
    }
    this.#latest = from;
    return from.line;
  }

  async #read(blockStart: number, from: number, to: number): Promise<Buffer> {
    const { path, skip, packing } = this.input;
    // A packed input has no blocks to seek to, but is small enough to hold.
    const offset = packing ? 0 : blockStart;
    if (this.#loaded?.offset !== offset) {
      const source = packing ? textOf(this.input) : fileChunks(path, skip + offset, skip + offset + BLOCK_BYTES);
      const chunks: Buffer[] = [];
      try {
        for await (const chunk of source) chunks.push(chunk);
      } catch {
        // Damage further on does not matter to the lines before it.
      }
      this.#loaded = { offset, bytes: Buffer.concat(chunks) };
    }
    if (this.#loaded.bytes.length < to - offset) throw new RangeError('The input is shorter than it was.');
    return this.#loaded.bytes.subarray(from - offset, to - offset);
  }
}
