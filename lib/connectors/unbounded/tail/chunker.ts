import { Fault } from '../../../base/fault';
import { encodingOf, HEAD_BYTES } from '../../../formats/encoding';
import { compressionIn } from '../../../formats/compression';
import { countLineBreaks, lengthOfWholeLines } from '../../../formats/line-breaks';
import { tooLong } from '../../files/input';
import { inspectTop, type TextFormat } from '../../files/plan-splits';
import { type GrowingFile, type TailOffset, fingerprintAt } from './offset';

/** Whole lines from an offset on. */
export interface LineChunk {
  readonly from: TailOffset;
  readonly bytes: Buffer;
  readonly layout: unknown;
  /** Nothing follows, so a last line needs no line break, and an open quote is an error. */
  readonly isLast: boolean;
  /** What was passed over to get to `from`. */
  readonly skipped?: Readonly<Record<string, number>>;
}

/** Where a file's first record is, and what its top says. */
interface Top extends Pick<LineChunk, 'layout' | 'skipped'> {
  readonly position: number;
  readonly line: number;
}

const BLOCK_BYTES = 64 * 1024;

/** Cuts one growing file into runs of whole lines, once it has enough of a top to show its layout. */
export class Chunker {
  readonly #file: GrowingFile;
  readonly #text: TextFormat<unknown>;
  #top: Top | undefined;

  constructor(file: GrowingFile, text: TextFormat<unknown>) {
    this.#file = file;
    this.#text = text;
  }

  /** Undefined if there is no new whole record among the first `size` bytes. */
  async next(offset: TailOffset, size: number, hasEnded: boolean, wantedBytes: number): Promise<LineChunk | undefined> {
    if (size <= offset.position) return undefined;
    const top = (this.#top ??= await this.#inspect(hasEnded ? size : await endOfLines(this.#file, size)));
    if (!top) return undefined;
    const { position, line, layout } = top;
    const from =
      offset.position >= position
        ? offset
        : { inode: offset.inode, position, line, witness: await fingerprintAt(this.#file, position) };
    const skipped = from === offset ? undefined : top.skipped;
    const { maxRecordBytes } = this.#text.settings;
    const stalled = from.stalled ?? 0;
    const left = size - from.position;
    for (let length = Math.max(wantedBytes, stalled * 2); ; length *= 2) {
      const bytes = await this.#file.read(from.position, Math.min(length, left));
      const isAll = bytes.length < length;
      if (isAll && hasEnded) return { from, bytes, layout, skipped, isLast: true };
      const whole = lengthOfWholeLines(bytes);
      if (whole > stalled) return { from, bytes: bytes.subarray(0, whole), layout, skipped, isLast: false };
      if (bytes.length > maxRecordBytes + 2) {
        throw tooLong(maxRecordBytes, { file: this.#file.name, line: from.line }, this.#text.format.runawayHint);
      }
      if (isAll) return undefined;
    }
  }

  async #inspect(end: number): Promise<Top | undefined> {
    const file = this.#file;
    const head = await file.read(0, HEAD_BYTES);
    if (compressionIn(head, file.name)) throw notPlainText(file.name);
    const { encoding, skip: mark } = await encodingOf(head, this.#text.settings, file.name);
    if (encoding !== 'utf-8') throw notPlainText(file.name);
    const { start, layout, skipped } = await inspectTop(this.#text, () => chunksOf(file, mark, end), file.name);
    if (mark + start >= end) return undefined;
    return { position: mark + start, line: 1 + countLineBreaks(await file.read(mark, start)), layout, skipped };
  }
}

function notPlainText(file: string): Fault {
  return new Fault(`Cannot follow ${file}: tailFile reads only UTF-8 text that is not compressed.`, {
    hint: 'Have the writer use UTF-8, or read finished files with watchFiles.',
    position: { file },
  });
}

/** Where the last whole line among the first `size` bytes ends. */
export async function endOfLines(file: GrowingFile, size: number): Promise<number> {
  for (let end = size; end > 0; end -= BLOCK_BYTES) {
    const start = Math.max(0, end - BLOCK_BYTES);
    const length = lengthOfWholeLines(await file.read(start, Math.min(end + 1, size) - start));
    if (length > 0) return start + length;
  }
  return 0;
}

async function* chunksOf(file: GrowingFile, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += BLOCK_BYTES) yield await file.read(at, Math.min(BLOCK_BYTES, end - at));
}
