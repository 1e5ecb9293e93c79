import { Fault } from '../base/fault';
import type { Decimal } from '../schema/values/decimal';
import { ExactKind } from '../schema/values/exact';
import type { Moment } from '../schema/values/temporal';
import { Chunk, copyRange, isAsciiRange } from './chunk';
import { Limit, Tag } from './tag';

const MAX_BYTES = 2 ** 30;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
/** From this length on, a native call beats a loop over the characters. */
const NATIVE_STRING_LENGTH = 28;
// V8 has many kinds of string. Once a call site has met five, `text.charCodeAt` is looked up for every character.
const charCodeAt = String.prototype.charCodeAt;

/** A growing buffer. A primitive has one encoding, whether it is a key or a value. */
export class ByteWriter {
  chunk: Chunk;
  position = 0;
  readonly #usualCapacity: number;

  constructor(usualCapacity: number = 256) {
    this.chunk = new Chunk(Math.min(usualCapacity, 1024));
    this.#usualCapacity = usualCapacity;
  }

  /** Empties the buffer, and gives up the memory that an unusually large value took. */
  reset(): void {
    if (this.chunk.capacity > this.#usualCapacity && this.position * 8 < this.chunk.capacity) {
      this.chunk = new Chunk(this.#usualCapacity);
    }
    this.position = 0;
  }

  reserve(count: number): Chunk {
    if (this.position + count > this.chunk.capacity) this.#grow(this.position + count);
    return this.chunk;
  }

  byte(value: number): void {
    this.reserve(1).bytes[this.position++] = value;
  }

  uint32(value: number): void {
    this.reserve(4).view.setUint32(this.position, value, true);
    this.position += 4;
  }

  double(value: number): void {
    this.reserve(8).view.setFloat64(this.position, value, true);
    this.position += 8;
  }

  length(value: number): void {
    this.byte(Math.min(value, Limit.ShortLength));
    if (value >= Limit.ShortLength) this.uint32(value);
  }

  /** Leaves room for the length of what follows. Pass the result to `closeFrame`. */
  openFrame(): number {
    this.reserve(1);
    return ++this.position;
  }

  /** Returns where the framed bytes now start. */
  closeFrame(start: number): number {
    const length = this.position - start;
    if (length < Limit.ShortLength) {
      this.chunk.bytes[start - 1] = length;
      return start;
    }
    this.makeGap(start, 4);
    this.chunk.bytes[start - 1] = Limit.ShortLength;
    this.chunk.view.setUint32(start, length, true);
    return start + 4;
  }

  makeGap(at: number, count: number): void {
    this.reserve(count).bytes.copyWithin(at + count, at, this.position);
    this.position += count;
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length).bytes.set(bytes, this.position);
    this.position += bytes.length;
  }

  range(from: Chunk, start: number, end: number): void {
    this.copy(from.view, start, end);
  }

  /** The range must have `Limit.Slack` bytes after it. */
  copy(from: DataView, start: number, end: number): void {
    copyRange(from, start, end, this.reserve(end - start).view, this.position);
    this.position += end - start;
  }

  /** For a shape that has no id, a name must then come before each value. */
  rowHeader(id: number, properties: number): void {
    this.byte(id < 0 ? Tag.Object : Tag.Row);
    if (id < 0) this.length(properties);
    else this.byte(id);
  }

  arrayHeader(length: number): void {
    if (length < Limit.ShortArray) return this.byte(Tag.ShortArray + length);
    this.byte(Tag.Array);
    this.length(length);
  }

  number(value: number): void {
    if ((value | 0) === value && !Object.is(value, -0)) return this.int32(value | 0);
    this.#tagged(Tag.Double, value);
  }

  int32(value: number): void {
    const view = this.reserve(5).view;
    const at = this.position;
    if (value >= 0 && value < Limit.SmallInt) {
      view.setUint8(at, Tag.SmallInt + value);
      this.position = at + 1;
    } else {
      view.setUint8(at, Tag.Int32);
      view.setInt32(at + 1, value, true);
      this.position = at + 5;
    }
  }

  int64(low: number, high: number): void {
    this.byte(Tag.Int64);
    this.uint32(low);
    this.uint32(high);
  }

  date(time: number): void {
    this.#tagged(Tag.Date, time);
  }

  exact(kind: ExactKind, value: object): void {
    if (kind === ExactKind.Decimal) return this.decimal((value as Decimal).units, (value as Decimal).scale);
    this.moment(kind, (value as Moment).epochMilliseconds, (value as Moment).extraNanoseconds);
  }

  decimal(units: number | bigint, scale: number): void {
    this.byte(Tag.Decimal);
    this.length(scale);
    if (typeof units === 'number') this.number(units + 0);
    else this.bigint(units);
  }

  moment(kind: ExactKind, milliseconds: number, nanoseconds: number): void {
    this.#tagged(Tag.Decimal + kind, milliseconds + 0);
    if (kind !== ExactKind.PlainDate) this.uint32(nanoseconds);
  }

  bigint(value: bigint): void {
    if (BigInt.asIntN(64, value) !== value) {
      this.byte(Tag.BigInt);
      return this.string(value.toString(16));
    }
    this.byte(Tag.Int64);
    this.reserve(8).view.setBigInt64(this.position, value, true);
    this.position += 8;
  }

  string(text: string): void {
    const length = text.length;
    if (length >= NATIVE_STRING_LENGTH) return BEYOND_LATIN1.test(text) ? this.#utf16(text) : this.#latin1(text);
    const bytes = this.reserve(length + 1).bytes;
    const start = this.position + 1;
    let bits = 0;
    for (let i = 0; i < length; i++) {
      const code = charCodeAt.call(text, i);
      bits |= code;
      bytes[start + i] = code;
    }
    if (bits > 0xff) return this.#utf16(text);
    bytes[start - 1] = Tag.ShortString + length;
    this.position = start + length;
  }

  /** `string`, for one that is given as bytes. */
  utf8(from: DataView, start: number, end: number): void {
    if (isAsciiRange(from, start, end)) this.latin1(from, start, end);
    else this.string(Buffer.from(from.buffer, from.byteOffset + start, end - start).toString());
  }

  /** `string`, for one that is given as bytes. */
  latin1(from: DataView, start: number, end: number): void {
    const length = end - start;
    if (length >= Limit.ShortString) return (this.#latin1Header(length), this.copy(from, start, end));
    const { view } = this.reserve(length + 1);
    const at = this.position;
    view.setUint8(at, Tag.ShortString + length);
    copyRange(from, start, end, view, at + 1);
    this.position = at + 1 + length;
  }

  #tagged(tag: Tag, value: number): void {
    const view = this.reserve(9).view;
    view.setUint8(this.position, tag);
    view.setFloat64(this.position + 1, value, true);
    this.position += 9;
  }

  #latin1Header(length: number): void {
    this.byte(length < Limit.ShortString ? Tag.ShortString + length : Tag.Latin1);
    if (length >= Limit.ShortString) this.length(length);
  }

  #latin1(text: string): void {
    const length = text.length;
    this.#latin1Header(length);
    this.reserve(length).bytes.latin1Write(text, this.position, length);
    this.position += length;
  }

  // Unlike UTF-8, this keeps lone surrogates.
  #utf16(text: string): void {
    const size = text.length * 2;
    this.byte(Tag.Utf16);
    this.length(size);
    this.reserve(size).bytes.ucs2Write(text, this.position, size);
    this.position += size;
  }

  #grow(needed: number): void {
    if (needed > MAX_BYTES) {
      throw new Fault('One element takes more than 1 GB when it is encoded.', {
        hint: 'Split it into several elements. For a group, emit its values one by one, or combine them.',
      });
    }
    const larger = new Chunk(Math.min(MAX_BYTES, Math.max(needed + 64, this.chunk.capacity * 2)));
    this.chunk.bytes.copy(larger.bytes, 0, 0, this.position);
    this.chunk = larger;
  }
}
