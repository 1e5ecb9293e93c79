/** Little, since a task may write thousands of files. */
const INITIAL_BYTES = 512;
/** Past this length, a call to native code costs less than a loop over the characters. */
export const MAX_LOOPED_CHARS = 40;
const MAX_SCRATCH_CHARS = 8192;

const scratch = Buffer.allocUnsafeSlow(MAX_SCRATCH_CHARS * 3 + 4);
const scratchView = viewOf(scratch);

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Text as UTF-8 that can be read a word at a time, until the next call. Callers have its `length` at hand. */
export function utf8Of(text: string, length: number): { readonly view: DataView; readonly size: number } {
  if (length <= MAX_SCRATCH_CHARS) return { view: scratchView, size: scratch.write(text) };
  const bytes = Buffer.from(`${text}    `);
  return { view: viewOf(bytes), size: bytes.length - 4 };
}

/** Which of a word's four bytes is the first whose top bit is set in `marks`. */
export function firstMarked(marks: number): number {
  return (31 - Math.clz32(marks & -marks)) >> 3;
}

/** Bytes that wait to be written. */
export class OutputBytes {
  bytes: Buffer = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  view: DataView = viewOf(this.bytes);
  length = 0;

  /** Makes room for `count` more. That may replace `bytes` and `view`. */
  reserve(count: number): this {
    if (this.length + count > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow((this.length + count) * 2);
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
      this.view = viewOf(larger);
    }
    return this;
  }

  putByte(byte: number): void {
    this.reserve(1).bytes[this.length++] = byte;
  }

  putAscii(text: string): void {
    const { bytes, length } = this.reserve(text.length);
    for (let index = 0; index < text.length; index++) bytes[length + index] = text.charCodeAt(index);
    this.length = length + text.length;
  }

  putText(text: string): void {
    const { bytes } = this.reserve(text.length * 3);
    this.length += bytes.write(text, this.length);
  }

  /** The result is valid until more is put. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }
}
