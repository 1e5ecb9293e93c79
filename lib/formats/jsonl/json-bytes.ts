import { MAX_JSON_DEPTH } from '../../schema/json-parse';
import { printNumber } from '../../schema/json-print';
import { isPlainObject } from '../../schema/plain-object';
import { OutputBytes } from '../output-bytes';
import { putIsoDate } from '../put-date';
import { MAX_SCALAR_BYTES, putShortNumber } from '../put-number';
import { MAX_STAGED_CHARS, putLongString, putShortString } from './json-strings';

/** Past this length, a call to native code costs less than a loop over the characters. */
const MAX_LOOPED_CHARS = 40;

/** The fast twin of `printJson`: it checks and writes in one pass, straight to bytes. */
export class JsonBytes extends OutputBytes {
  #viewed = this.bytes;
  #view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);

  /** Makes room for `count` more, and returns a view of `bytes`. */
  reserveView(count: number): DataView {
    const bytes = this.reserve(count);
    if (bytes !== this.#viewed) {
      this.#viewed = bytes;
      this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    return this.#view;
  }

  /** Returns false, with part of the value written, for one that is better left to `printJson`. */
  putValue(value: unknown, depth: number): boolean {
    if (typeof value === 'string') this.putString(value);
    else if (typeof value === 'number') return this.putNumber(value);
    else if (value === null) this.putAscii('null');
    else if (typeof value === 'object') return depth < MAX_JSON_DEPTH && this.#putObject(value, depth + 1);
    else if (typeof value === 'boolean') this.putAscii(value ? 'true' : 'false');
    else if (typeof value === 'bigint') this.putAscii(String(value));
    else return false;
    return true;
  }

  putAscii(text: string): void {
    const bytes = this.reserve(text.length);
    const at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    this.length = at + text.length;
  }

  putKey(key: string, isFirst: boolean): void {
    if (!isFirst) this.putByte(44);
    this.putString(key);
    this.putByte(58);
  }

  #putObject(value: object, depth: number): boolean {
    if (Array.isArray(value)) return this.#putArray(value, depth);
    if (value.constructor === Date) return this.#putDate(value as Date);
    if (value.constructor !== Object && !isPlainObject(value)) return false;
    this.putByte(123);
    let isFirst = true;
    for (const key in value) {
      const item = (value as Record<string, unknown>)[key];
      if (item === undefined || !Object.prototype.hasOwnProperty.call(value, key)) continue;
      this.putKey(key, isFirst);
      if (!this.putValue(item, depth)) return false;
      isFirst = false;
    }
    this.putByte(125);
    return true;
  }

  #putArray(items: readonly unknown[], depth: number): boolean {
    this.putByte(91);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.putByte(44);
      if (!this.putValue(items[index], depth)) return false;
    }
    this.putByte(93);
    return true;
  }

  #putDate(date: Date): boolean {
    const bytes = this.reserve(MAX_SCALAR_BYTES);
    const end = putIsoDate(bytes, this.length + 1, date.getTime());
    if (end < 0) return false;
    bytes[this.length] = bytes[end] = 34;
    this.length = end + 1;
    return true;
  }

  putNumber(value: number): boolean {
    if (!Number.isFinite(value)) return false;
    const end = putShortNumber(this.reserve(MAX_SCALAR_BYTES), this.length, value);
    if (end < 0) this.putAscii(printNumber(value));
    else this.length = end;
    return true;
  }

  putString(value: string): true {
    // The sum tells V8 that this is a string, so that it need not look up `length` by the kind of string.
    const text = value + '';
    const { length } = text;
    let end = -1;
    if (length <= MAX_LOOPED_CHARS) {
      end = putShortString(this.reserve(length * 3 + 8), this.length, text, length);
    } else if (length <= MAX_STAGED_CHARS) {
      const view = this.reserveView(length * 3 + 8);
      end = putLongString(this.bytes, view, this.length, text, length);
    }
    if (end < 0) this.putText(JSON.stringify(text));
    else this.length = end;
    return true;
  }
}
