import { Fault } from '../../../base/fault';
import { detectEncoding, hasUtf8Mark, SIGNATURE_BYTES } from '../../../formats/encoding';
import { hasGzipSignature } from '../../../fs/gzip';
import { countLineBreaks, lengthOfWholeLines } from '../../../formats/line-breaks';
import type { TextConnector } from '../../files/file-source';
import { type Growing, type Place, witnessAt } from './place';

/** Whole lines from a place on. */
export interface Cut {
  readonly from: Place;
  readonly bytes: Buffer;
  readonly layout: unknown;
  /** Nothing follows, so a last line needs no line break, and an open quote is an error. */
  readonly isLast: boolean;
}

const BLOCK_BYTES = 64 * 1024;

/** Cuts one growing file into runs of whole lines, once it has enough of a top to show its layout. */
export class Cutter {
  readonly #file: Growing;
  readonly #text: TextConnector<unknown>['text'];
  #top: { readonly position: number; readonly line: number; readonly layout: unknown } | undefined;

  constructor(file: Growing, text: TextConnector<unknown>['text']) {
    this.#file = file;
    this.#text = text;
  }

  /** Undefined if there is no new whole record among the first `size` bytes. */
  async next(place: Place, size: number, hasEnded: boolean, wantedBytes: number): Promise<Cut | undefined> {
    if (size <= place.position) return undefined;
    const top = (this.#top ??= await this.#inspect(hasEnded ? size : await endOfLines(this.#file, size)));
    if (!top) return undefined;
    const { position, line, layout } = top;
    const from =
      place.position >= position
        ? place
        : { inode: place.inode, position, line, witness: await witnessAt(this.#file, position) };
    const { maxRecordBytes } = this.#text.settings;
    const stalled = from.stalled ?? 0;
    const left = size - from.position;
    for (let length = Math.max(wantedBytes, stalled * 2); ; length *= 2) {
      const bytes = await this.#file.read(from.position, Math.min(length, left));
      const isAll = bytes.length < length;
      if (isAll && hasEnded) return { from, bytes, layout, isLast: true };
      const whole = lengthOfWholeLines(bytes);
      if (whole > stalled) return { from, bytes: bytes.subarray(0, whole), layout, isLast: false };
      if (bytes.length > maxRecordBytes + 2) throw tooLong(this.#file.name, from, this.#text);
      if (isAll) return undefined;
    }
  }

  async #inspect(end: number): Promise<{ position: number; line: number; layout: unknown } | undefined> {
    const file = this.#file;
    const head = await file.read(0, SIGNATURE_BYTES);
    if (hasGzipSignature(head) || detectEncoding(head, this.#text.settings.encoding, file.name) !== 'utf-8') {
      throw notPlainText(file.name);
    }
    const mark = hasUtf8Mark(head) ? 3 : 0;
    const { start, layout } = await this.#text.format.inspect(() => chunksOf(file, mark, end), file.name);
    if (mark + start >= end) return undefined;
    return { position: mark + start, line: 1 + countLineBreaks(await file.read(mark, start)), layout };
  }
}

export function notPlainText(file: string): Fault {
  return new Fault(`Cannot follow ${file}: tailFile reads only UTF-8 text that is not compressed.`, {
    hint: 'Have the writer use UTF-8, or read finished files with watchFiles.',
    position: { file },
  });
}

export function tooLong(file: string, { line }: Place, { settings, format }: TextConnector<unknown>['text']): Fault {
  const hint = `If it is meant to be, raise the maxRecordBytes option. ${format.runawayHint ?? ''}`.trim();
  const message = `The record is longer than the limit of ${settings.maxRecordBytes} bytes.`;
  return new Fault(message, { hint, position: { file, line } });
}

/** Where the last whole line among the first `size` bytes ends. */
export async function endOfLines(file: Growing, size: number): Promise<number> {
  for (let end = size; end > 0; end -= BLOCK_BYTES) {
    const start = Math.max(0, end - BLOCK_BYTES);
    const length = lengthOfWholeLines(await file.read(start, Math.min(end + 1, size) - start));
    if (length > 0) return start + length;
  }
  return 0;
}

async function* chunksOf(file: Growing, start: number, end: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += BLOCK_BYTES) yield await file.read(at, Math.min(BLOCK_BYTES, end - at));
}
