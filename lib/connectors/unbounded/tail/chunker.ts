import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { Fault, type SourcePosition } from '../../../base/fault';
import { encodingOf, HEAD_BYTES } from '../../../formats/encoding';
import { compressionIn } from '../../../formats/compression';
import { countLineBreaks, lengthOfWholeLines, LF } from '../../../formats/line-breaks';
import { fileFault } from '../../../fs/file-fault';
import type { PositionMark } from '../../../plan/source';
import type { OffsetReader, ReadOutcome } from '../../../plan/unbounded-source';
import { tooLong } from '../../files/input';
import { LineFinder } from '../../files/line-finder';
import { inspectTop, type TextFormat } from '../../files/plan-splits';
import { CHUNK_BYTES, unclosedQuote } from '../../files/split-reader';
import type { PayloadFiles } from '../payload-files';
import { fingerprintAt, fingerprintOf, type GrowingFile, type TailOffset } from './offset';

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

/** A chunk whose bytes are in a file of the job's, since the original may be renamed or emptied at any moment. */
export interface StoredChunk extends Omit<LineChunk, 'bytes'> {
  readonly path: string;
  readonly file: string;
}

export async function storeChunk(
  { bytes, ...chunk }: LineChunk,
  file: string,
  payloads: PayloadFiles,
): Promise<{ payload: StoredChunk }> {
  const path = payloads.newPath();
  payloads.send(path);
  await writeFile(path, bytes, { mode: 0o600 }).catch((error: unknown) =>
    Promise.reject(fileFault(error, 'write', path)),
  );
  return { payload: { ...chunk, path, file } };
}

/** Parses stored chunks in a worker. Only the parser knows where the last whole record ends. */
export function chunkReader<T>(text: TextFormat<T>): OffsetReader<T, TailOffset, StoredChunk> {
  let mark: (() => PositionMark) | undefined;
  return {
    mark: () => mark?.(),
    async read(output, _, payload): Promise<ReadOutcome<TailOffset>> {
      const { path, file, from, layout, isLast, skipped = {} } = payload!;
      for (const [what, count] of Object.entries(skipped)) output.skip(what, count);
      const stored = readFileSync(path);
      if (stored.length === 0) return { offset: from, status: 'more' };
      const bytes = isLast && stored.at(-1) !== LF ? Buffer.concat([stored, Buffer.of(LF)]) : stored;
      const lines = new LineFinder({
        file,
        from: (at): Buffer[] => [bytes.subarray(at)],
        canSeek: true,
        firstLine: from.line,
      });
      const parser = text.format.parser(layout, output);
      let used = 0;
      mark = (): PositionMark => {
        const offset = used + parser.offset;
        return async (): Promise<SourcePosition> => (from.line === undefined ? { file } : lines.positionOf(offset));
      };
      for (let end = 0; end < bytes.length; await output.checkIn()) {
        end = bytes.indexOf(LF, end + Math.max(CHUNK_BYTES, end - used)) + 1 || bytes.length;
        used += await parser.parse(bytes.subarray(used, end));
      }
      mark = undefined;
      const taken = Math.min(used, stored.length);
      const stalled = stored.length - taken;
      const witness = taken > 0 ? fingerprintOf(stored.subarray(0, taken)) : from.witness;
      const line = from.line && from.line + countLineBreaks(stored.subarray(0, taken));
      const offset = { inode: from.inode, position: from.position + taken, line, witness, stalled };
      const { maxRecordBytes } = text.settings;
      if (stalled > maxRecordBytes) throw tooLong(maxRecordBytes, { file, line }, text.format.runawayHint);
      if (stalled > 0 && isLast) throw unclosedQuote(text, { file, line });
      return { offset, status: 'more' };
    },
  };
}
