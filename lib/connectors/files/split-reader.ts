import { Fault } from '../../base/fault';
import { lengthOfWholeLines, LF } from '../../formats/line-breaks';
import type { PositionMark, SourceReader } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import type { ChunkParser } from '../../formats/format';
import type { Input } from './input';
import type { Lines } from './line-index';
import type { Piece } from './piece';
import { assertUnchangedSync, type PieceBytes } from './piece-bytes';

/** How much is parsed at a time: little enough to stay in the processor's cache. */
export const CHUNK_BYTES = 64 * 1024;

export interface FileRestriction<Layout = unknown> {
  readonly pieces: readonly Piece<Layout>[];
  readonly chunkBytes: number;
}

export interface Reading<Layout> {
  readonly maxRecordBytes: number;
  readonly runawayHint: string | undefined;
  readonly parserFor: (layout: Layout) => ChunkParser;
  readonly openPiece: (piece: Piece) => PieceBytes;
  readonly linesOf: (input: Input) => Lines;
  readonly checkIn: () => Wait;
}

/** Feeds a parser chunks that start at a record and end with a line break. */
export class SplitReader<Layout> implements SourceReader {
  readonly #restriction: FileRestriction<Layout>;
  readonly #reading: Reading<Layout>;
  #current: { readonly input: Input; readonly parser: ChunkParser } | undefined;
  /** The offset in the input of the chunk that is being parsed. */
  #base = 0;

  constructor(restriction: FileRestriction<Layout>, reading: Reading<Layout>) {
    this.#restriction = restriction;
    this.#reading = reading;
  }

  async read(): Promise<void> {
    // The spare byte is for the line break that a last line may lack.
    const buffer = Buffer.allocUnsafeSlow(this.#restriction.chunkBytes + 1);
    for (const piece of this.#restriction.pieces) {
      const bytes = this.#reading.openPiece(piece);
      try {
        await this.#readPiece(piece, bytes, buffer);
      } catch (error) {
        // What looks like a bad record may be a file that was rewritten under the reader.
        if (error instanceof Fault) assertUnchangedSync(piece.input);
        throw error;
      } finally {
        await bytes.close();
      }
      assertUnchangedSync(piece.input);
    }
  }

  mark(): PositionMark | undefined {
    if (!this.#current) return undefined;
    const lines = this.#reading.linesOf(this.#current.input);
    const offset = this.#base + this.#current.parser.offset;
    return () => lines.positionOf(offset);
  }

  async #readPiece({ input, start, layout }: Piece<Layout>, bytes: PieceBytes, usual: Buffer): Promise<void> {
    const { maxRecordBytes, parserFor, checkIn } = this.#reading;
    const parser = parserFor(layout);
    let buffer = usual;
    let filled = 0;
    this.#base = start;
    for (let isLast = false; !isLast;) {
      while (!isLast && filled < buffer.length - 1) {
        const count = await bytes.read(buffer, filled, buffer.length - 1 - filled);
        filled += count;
        isLast = count === 0;
      }
      if (isLast && filled > 0 && buffer[filled - 1] !== LF) buffer[filled++] = LF;
      const length = isLast ? filled : lengthOfWholeLines(buffer, filled);
      this.#current = { input, parser };
      const used = length === 0 ? 0 : await parser.parse(buffer.subarray(0, length));
      this.#current = undefined;
      this.#base += used;
      filled -= used;
      if (filled > maxRecordBytes + (isLast ? 1 : 2)) throw await this.#tooLong(input);
      if (isLast && filled > 0) throw await this.#runaway(input, 'A quote opens in this record and is never closed.');
      const next =
        filled < usual.length - 1 ? usual : Buffer.allocUnsafeSlow(Math.min(filled * 2, maxRecordBytes + 3) + 1);
      buffer.copy(next, 0, used, used + filled);
      buffer = next;
      await checkIn();
    }
  }

  #tooLong(input: Input): Promise<Fault> {
    const message = `The record is longer than the limit of ${this.#reading.maxRecordBytes} bytes.`;
    return this.#runaway(input, message, 'If it is meant to be, raise the maxRecordBytes option.');
  }

  async #runaway(input: Input, message: string, ownHint?: string): Promise<Fault> {
    const hint = [ownHint, this.#reading.runawayHint].filter(Boolean).join(' ');
    return new Fault(message, { hint, position: await this.#reading.linesOf(input).positionOf(this.#base) });
  }
}
