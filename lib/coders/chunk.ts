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

/** Copies a range. It may read, and overwrite, up to `Limit.Slack` bytes after the ends. Short ranges avoid a native call. */
export function copyRange(from: DataView, start: number, end: number, to: DataView, at: number): void {
  if (end - start > 256) return copyLongRange(from, start, end, to, at);
  for (; start < end; start = (start + 16) | 0, at = (at + 16) | 0) {
    to.setInt32(at, from.getInt32(start, true), true);
    to.setInt32((at + 4) | 0, from.getInt32((start + 4) | 0, true), true);
    to.setInt32((at + 8) | 0, from.getInt32((start + 8) | 0, true), true);
    to.setInt32((at + 12) | 0, from.getInt32((start + 12) | 0, true), true);
  }
}

function copyLongRange(from: DataView, start: number, end: number, to: DataView, at: number): void {
  new Uint8Array(to.buffer, to.byteOffset + at).set(new Uint8Array(from.buffer, from.byteOffset + start, end - start));
}

export function isAsciiRange(view: DataView, start: number, end: number): boolean {
  let bits = 0;
  for (; start + 4 <= end; start += 4) bits |= view.getInt32(start, true);
  if (start < end) bits |= view.getInt32(start, true) << ((4 - end + start) << 3);
  return (bits & 0x80808080) === 0;
}
