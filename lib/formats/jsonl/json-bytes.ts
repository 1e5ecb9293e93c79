import { MAX_JSON_DEPTH } from '../../schema/json-parse';
import { printNumber } from '../../schema/json-print';
import { isPlainObject } from '../../schema/plain-object';
import { type Exact, isExact } from '../../schema/values/exact';
import type { CellOutput } from '../batches/encoder';
import { MAX_SCALAR_BYTES, putIsoDate, putShortNumber } from '../digits';
import { isWellFormed } from '../line-encoder';
import { firstMarked, MAX_LOOPED_CHARS, OutputBytes, utf8Of } from '../output-bytes';

// `text.charCodeAt` is several times slower at a call site that has seen many kinds of string.
const { charCodeAt } = String.prototype;
/** By ASCII code, what JSON has for a character, up to the backslash. */
const ESCAPES = Array.from({ length: 93 }, (_, code) => JSON.stringify(String.fromCharCode(code)).slice(1, -1));

/** Writes ordinary values as `printJson` does, but straight to bytes. */
export class JsonBytes extends OutputBytes implements CellOutput {
  /** Returns false, with part of the value written, for one that is better left to `printJson`. */
  putValue(value: unknown, depth: number): boolean {
    if (typeof value === 'string') this.putString(value);
    else if (typeof value === 'number') return this.putNumber(value);
    else if (value === null) this.putNull();
    else if (typeof value === 'object') return depth < MAX_JSON_DEPTH && this.#putObject(value, depth + 1);
    else if (typeof value === 'boolean' || typeof value === 'bigint') this.putAscii(String(value));
    else return false;
    return true;
  }

  putNull(): void {
    this.putAscii('null');
  }

  putLiteral(text: string): void {
    this.putAscii(text);
  }

  putExact(value: Exact): true {
    return this.putString(value.toString());
  }

  /** Returns whether JSON has such a number. */
  putNumber(value: number): boolean {
    const end = putShortNumber(this.reserve(MAX_SCALAR_BYTES).bytes, this.length, value);
    if (end < 0) this.putAscii(printNumber(value));
    else this.length = end;
    return Number.isFinite(value);
  }

  putTime(time: number): void {
    this.putByte(34);
    const end = putIsoDate(this.reserve(MAX_SCALAR_BYTES).bytes, this.length, time);
    if (end < 0) this.putAscii(new Date(time).toISOString());
    else this.length = end;
    this.putByte(34);
  }

  putString(value: string): true {
    // The sum tells V8 that this is a string, so that it need not look up `length` by the kind of string.
    const text = value + '';
    const { length } = text;
    if (length <= MAX_LOOPED_CHARS && this.#putPlainAscii(text, length)) return true;
    const { view, size } = utf8Of(text, length);
    if (size === length || isWellFormed(text)) this.putUtf8(view, 0, size);
    else this.putText(JSON.stringify(text));
    return true;
  }

  /** Copies and checks four bytes at a time. */
  putUtf8(source: DataView, from: number, end: number): void {
    let { view, length: at } = this.reserve(end - from + 6);
    view.setUint8(at++, 34);
    while (from < end) {
      const word = source.getInt32(from, true);
      view.setInt32(at, word, true);
      // The lowest mark is on the first quote, backslash or control character.
      const marks = (((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word & 0x80808080;
      const plain = Math.min(marks === 0 ? 4 : firstMarked(marks), end - from);
      from += plain;
      at += plain;
      if (marks === 0 || from === end) continue;
      this.length = at;
      this.putAscii(ESCAPES[source.getUint8(from++)]);
      ({ view, length: at } = this.reserve(end - from + 4));
    }
    view.setUint8(at, 34);
    this.length = at + 1;
  }

  putArray(items: readonly unknown[], putItem: (out: JsonBytes, item: unknown) => boolean): boolean {
    this.putByte(91);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.putByte(44);
      if (!putItem(this, items[index])) return false;
    }
    this.putByte(93);
    return true;
  }

  #putPlainAscii(text: string, length: number): boolean {
    const { bytes } = this.reserve(length + 2);
    let at = this.length;
    bytes[at++] = 34;
    for (let index = 0; index < length; index++) {
      const code = charCodeAt.call(text, index);
      if (code < 32 || code > 127 || code === 34 || code === 92) return false;
      bytes[at++] = code;
    }
    bytes[at] = 34;
    this.length = at + 1;
    return true;
  }

  #putObject(value: object, depth: number): boolean {
    if (Array.isArray(value)) return this.putArray(value, (out, item) => out.putValue(item, depth));
    if (value.constructor === Date) {
      const time = (value as Date).getTime();
      if (!Number.isNaN(time)) this.putTime(time);
      return !Number.isNaN(time);
    }
    if (value.constructor !== Object && !isPlainObject(value)) return isExact(value) && this.putExact(value);
    this.putByte(123);
    const start = this.length;
    for (const key in value) {
      const item = (value as Record<string, unknown>)[key];
      if (item === undefined || !Object.prototype.hasOwnProperty.call(value, key)) continue;
      if (this.length > start) this.putByte(44);
      this.putString(key);
      this.putByte(58);
      if (!this.putValue(item, depth)) return false;
    }
    this.putByte(125);
    return true;
  }
}
