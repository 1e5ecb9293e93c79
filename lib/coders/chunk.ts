import { Limit } from './tag';

/** The methods behind `toString` and `write`, which skip their costly handling of arguments. */
export interface TextBuffer extends Buffer {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
  latin1Write(text: string, offset: number, length: number): number;
  ucs2Write(text: string, offset: number, length: number): number;
}

/** Uninitialised memory, seen as bytes and as numbers. */
export class Chunk {
  readonly bytes: TextBuffer;
  readonly view: DataView;

  constructor(readonly capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity + Limit.Slack) as TextBuffer;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }
}

/** Copies a range, and may overwrite up to three bytes after its new end. Short ranges avoid a native call. */
export function copyRange(from: Chunk, start: number, end: number, to: Chunk, at: number): void {
  if (end - start > 192) {
    to.bytes.set(new Uint8Array(from.bytes.buffer, from.bytes.byteOffset + start, end - start), at);
    return;
  }
  const source = from.view;
  const target = to.view;
  for (; start < end; start += 4, at += 4) target.setInt32(at, source.getInt32(start, true), true);
}
