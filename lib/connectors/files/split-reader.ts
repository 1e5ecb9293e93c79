import { ChunkReader, withoutFirstBytes } from '../../base/chunks';
import { Fault } from '../../base/fault';
import type { ChunkParser } from '../../formats/format';
import { lengthOfWholeLines, LF } from '../../formats/line-breaks';
import { changedFault } from '../../fs/file-fault';
import type { PositionMark, SourceOutput, SourceReader } from '../../plan/source';
import { type Input, InputFiles, tooLong } from './input';
import type { LineFinder } from './line-finder';
import { packedShare } from './packed-share';
import type { FileRange, TextFormat } from './plan-splits';
import { withConstants } from './table/constants';

/** How much is parsed at a time: little enough to stay in the processor's cache. */
export const CHUNK_BYTES = 64 * 1024;
const CHUNKS_PER_BLOCK = 16;

/** A checkpoint knows a task by a digest of this, so renaming a field makes a resumed job read its input again. */
export interface FileRestriction<Layout = unknown> {
  readonly pieces: readonly FileRange<Layout>[];
  readonly chunkBytes: number;
  /** What the driver passed over at the tops of the files. A source's first split reports it. */
  readonly skipped?: Readonly<Record<string, number>>;
}

/** The text of one range. */
interface RangeText {
  readonly start: number;
  /** Fills `target`, unless the text ends first. */
  read(target: Buffer): number | Promise<number>;
  assertUnchanged?(): void;
  close(): void | Promise<void>;
}

export function unclosedQuote({ format }: TextFormat<unknown>, position: Fault['position']): Fault {
  return new Fault('A quote opens in this record and is never closed.', { hint: format.runawayHint, position });
}

/** Feeds a parser chunks that start at a record and end with a line break. */
export class SplitReader<T, Layout> implements SourceReader {
  readonly #text: TextFormat<T, Layout>;
  readonly #linesOf: (input: Input) => LineFinder;
  readonly #restriction: FileRestriction<Layout>;
  readonly #output: SourceOutput<T>;
  #current: { readonly input: Input; readonly parser: ChunkParser } | undefined;
  /** The offset in the input of the chunk that is being parsed. */
  #base = 0;

  constructor(
    text: TextFormat<T, Layout>,
    linesOf: (input: Input) => LineFinder,
    restriction: FileRestriction<Layout>,
    output: SourceOutput<T>,
  ) {
    this.#text = text;
    this.#linesOf = linesOf;
    this.#restriction = restriction;
    this.#output = output;
  }

  async read(): Promise<void> {
    const { pieces: ranges, chunkBytes, skipped = {} } = this.#restriction;
    for (const [what, count] of Object.entries(skipped)) this.#output.skip(what, count);
    const files = new InputFiles(this.#text.settings, this.#output.files);
    // The spare byte is for the line break that a last line may lack.
    const buffer = Buffer.allocUnsafeSlow(chunkBytes + 1);
    let latest: { key: string; parser: ChunkParser } | undefined;
    for (const range of ranges) {
      const key = JSON.stringify([range.layout, range.constants]);
      if (latest?.key !== key) {
        const { format } = this.#text;
        latest = {
          key,
          parser: format.parser(range.layout, withConstants(this.#output, range.constants, format.fields)),
        };
      }
      const text = range.input.packing ? await this.#openPacked(files, range) : openPlain(files, range);
      try {
        await this.#parse(range.input, text, latest.parser, buffer);
      } catch (error) {
        // What looks like a bad record may be a file that was rewritten under the reader.
        if (error instanceof Fault) text.assertUnchanged?.();
        throw error;
      } finally {
        await text.close();
      }
      text.assertUnchanged?.();
    }
  }

  mark(): PositionMark | undefined {
    if (!this.#current) return undefined;
    const lines = this.#linesOf(this.#current.input);
    const offset = this.#base + this.#current.parser.offset;
    return () => lines.positionOf(offset);
  }

  async #openPacked(files: InputFiles, range: FileRange<Layout>): Promise<RangeText> {
    const { input, share } = range;
    const whole = input.remote ? this.#linesOf(input).counting(files.wholeText(input)) : files.wholeText(input);
    const text = new ChunkReader(withoutFirstBytes(whole, share?.first ?? range.start));
    const close = (): Promise<void> => text.close();
    if (!share) return { start: range.start, read: (target) => text.read(target), close };
    const blockBytes = this.#restriction.chunkBytes * CHUNKS_PER_BLOCK;
    const { start, blocks } = await packedShare(text, range, this.#text.format, blockBytes, this.#output.checkIn).catch(
      (error: unknown) => close().then(() => Promise.reject(error)),
    );
    const own = new ChunkReader(blocks);
    return { start, read: (target) => own.read(target), close };
  }

  async #parse(input: Input, text: RangeText, parser: ChunkParser, usual: Buffer): Promise<void> {
    const { settings, format } = this.#text;
    const { maxRecordBytes } = settings;
    let buffer = usual;
    let filled = 0;
    this.#base = text.start;
    for (let isLast = false; !isLast;) {
      filled += await text.read(buffer.subarray(filled, -1));
      isLast = filled < buffer.length - 1;
      if (isLast && filled > 0 && buffer[filled - 1] !== LF) buffer[filled++] = LF;
      const length = isLast ? filled : lengthOfWholeLines(buffer, filled);
      this.#current = { input, parser };
      const used = length === 0 ? 0 : await parser.parse(buffer.subarray(0, length));
      this.#current = undefined;
      this.#base += used;
      filled -= used;
      const isTooLong = filled > maxRecordBytes + (isLast ? 1 : 2);
      if (isTooLong || (isLast && filled > 0)) {
        const position = await this.#linesOf(input).positionOf(this.#base);
        throw isTooLong ? tooLong(maxRecordBytes, position, format.runawayHint) : unclosedQuote(this.#text, position);
      }
      const next =
        filled < usual.length - 1 ? usual : Buffer.allocUnsafeSlow(Math.min(filled * 4, maxRecordBytes + 3) + 1);
      buffer.copy(next, 0, used, used + filled);
      buffer = next;
      await this.#output.checkIn();
    }
  }
}

function openPlain(files: InputFiles, { input, start, end }: FileRange): RangeText {
  const file = files.open(input, input.skip + end);
  let at = start;
  return {
    ...file,
    start,
    async read(target: Buffer): Promise<number> {
      const length = Math.min(target.length, end - at);
      if ((await file.read(target.subarray(0, length), input.skip + at)) < length) throw changedFault(input.file);
      at += length;
      return length;
    },
  };
}
