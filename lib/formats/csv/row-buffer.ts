import { Fault } from '../../base/fault';
import type { Field } from '../../schema/field';
import { FORMULA_STARTS, needsEscape } from '../../schema/formulas';
import { printNumber } from '../../schema/json-print';
import { quoted } from '../../schema/mismatch';
import { isDecimal } from '../../schema/values/decimal';
import type { Exact } from '../../schema/values/exact';
import type { CellOutput } from '../batches/encoder';
import { MAX_SCALAR_BYTES, putIsoDate, putShortNumber } from '../digits';
import { assertWellFormed } from '../line-encoder';
import { firstMarked, MAX_LOOPED_CHARS, OutputBytes, utf8Of } from '../output-bytes';
import type { CsvSettings } from './options';

const BYTE_ORDER_MARK = '\ufeff';
const CELL = 'A cell';

// `text.charCodeAt` is several times slower at a call site that has seen many kinds of string.
const { charCodeAt } = String.prototype;

/** Rows as bytes. Each cell is written with a delimiter after it, and the end of a row replaces the last. */
export class RowBuffer extends OutputBytes implements CellOutput {
  /** How many cells were escaped as formulas. */
  escaped = 0;
  /** Whether no number or ISO date can hold a special character or be taken for null. */
  readonly digitsAreSafe: boolean;
  readonly #settings: CsvSettings;
  readonly #delimiter: number;
  /** A file without quotes has the delimiter here. */
  readonly #quote: number;
  readonly #escape: number;
  readonly #comment: number;
  readonly #nullValue: string;
  /** By its first byte, whether text may be a formula, a comment, a byte-order mark or the null value. */
  readonly #isOddStart = new Uint8Array(256);

  constructor(settings: CsvSettings, delimiter: string) {
    super();
    const { quote, escape, comment = '', nullValue = '', escapeFormulas, decimalComma } = settings;
    this.#settings = settings;
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = (quote || delimiter).charCodeAt(0);
    this.#escape = escape?.charCodeAt(0) ?? this.#quote;
    this.#comment = comment ? comment.charCodeAt(0) : -1;
    this.#nullValue = nullValue;
    for (const start of [...(escapeFormulas ? FORMULA_STARTS : ''), comment, nullValue, BYTE_ORDER_MARK]) {
      if (start) this.#isOddStart[Buffer.from(start)[0]] = 1;
    }
    this.digitsAreSafe = !decimalComma && !/[-+.:]/.test(delimiter + quote + comment) && !/^-?\d/.test(nullValue);
  }

  /** A cell of text. With `keepsEmpty`, an empty one gets quotes if it would otherwise read back as null. */
  putString(value: string, keepsEmpty: boolean, place: string): void {
    // The sum tells V8 that this is a string, so that it need not look up `length` by the kind of string.
    let text = value + '';
    const { length } = text;
    const first = length > 0 ? charCodeAt.call(text, 0) : 128;
    if (first < 128 && this.#isOddStart[first] === 0) return this.#putUsual(text, length, place);
    if (this.#settings.escapeFormulas && needsEscape(text)) {
      this.escaped++;
      text = `'${text}`;
    }
    if (text === this.#nullValue && (keepsEmpty || text !== '')) this.putQuoted(text, place);
    else this.#put(text, place);
  }

  putUtf8(source: DataView, start: number, end: number, { type, isNullable }: Field): void {
    if (start === end) return this.putString('', isNullable, CELL);
    if (type.kind === 'string' && this.#isOddStart[source.getUint8(start)] === 1) {
      this.putString(Buffer.from(source.buffer, source.byteOffset + start, end - start).toString(), isNullable, CELL);
    } else if (!this.#copyPlain(source, start, end)) this.#copyQuoted(source, start, end);
  }

  /** A cell that is not text: no spreadsheet would run it, and no quotes could keep it from reading back as null. */
  putLiteral(text: string, place: string = CELL): void {
    if (text === this.#nullValue) {
      throw new Fault(`${place} holds ${text}, which would read back as null.`, { hint: 'Set another nullValue.' });
    }
    this.#put(text, place);
  }

  putNull(): void {
    this.#put(this.#nullValue, 'The nullValue');
  }

  putNumber(value: number, place?: string): void {
    const end = this.digitsAreSafe ? putShortNumber(this.reserve(MAX_SCALAR_BYTES).bytes, this.length, value) : -1;
    if (end >= 0) return this.#endCell(end);
    const text = printNumber(value);
    this.putLiteral(this.#settings.decimalComma ? text.replace('.', ',') : text, place);
  }

  putExact(value: Exact, place?: string): void {
    const text = value.toString();
    this.putLiteral(this.#settings.decimalComma && isDecimal(value) ? text.replace('.', ',') : text, place);
  }

  /** As ISO 8601. */
  putTime(time: number, place?: string): void {
    const end = this.digitsAreSafe ? putIsoDate(this.reserve(MAX_SCALAR_BYTES).bytes, this.length, time) : -1;
    if (end >= 0) this.#endCell(end);
    else this.putLiteral(new Date(time).toISOString(), place);
  }

  putQuoted(text: string, place: string): void {
    if (!this.#settings.quote) {
      const problem = text === this.#nullValue ? 'which would read back as null' : 'which needs quotes';
      throw new Fault(`${place} holds ${quoted(text)}, ${problem}, but quote is false.`, {
        hint: 'Leave out quote: false, or change the text, the delimiter or the nullValue.',
      });
    }
    assertWellFormed(text, place);
    const { view, size } = utf8Of(text, text.length);
    this.#copyQuoted(view, 0, size);
  }

  endRow(): void {
    const { bytes } = this.reserve(1);
    if (this.#settings.newline.length === 2) bytes[this.length++ - 1] = 13;
    bytes[this.length - 1] = 10;
  }

  /** Puts `""` into the empty cell at an offset. */
  quoteEmptyCell(offset: number): void {
    const { bytes } = this.reserve(2);
    bytes.copyWithin(offset + 2, offset, this.length).fill(this.#quote, offset, offset + 2);
    this.length += 2;
  }

  /** Writes a cell, in quotes if it needs them. */
  #put(text: string, place: string): void {
    const first = text.length > 0 ? charCodeAt.call(text, 0) : 0;
    // A reader would skip a comment, and drop a mark at the top of a file.
    if (first === this.#comment || (first === 0xfeff && this.#settings.quote)) return this.putQuoted(text, place);
    this.#putUsual(text, text.length, place);
  }

  #putUsual(text: string, length: number, place: string): void {
    if (length <= MAX_LOOPED_CHARS && this.#putPlainAscii(text, length)) return;
    const { view, size } = utf8Of(text, length);
    if (size !== length) assertWellFormed(text, place);
    if (this.#copyPlain(view, 0, size)) return;
    if (this.#settings.quote) this.#copyQuoted(view, 0, size);
    else this.putQuoted(text, place);
  }

  #putPlainAscii(text: string, count: number): boolean {
    const { bytes, length } = this.reserve(count + 1);
    const delimiter = this.#delimiter;
    const quote = this.#quote;
    for (let index = 0; index < count; index++) {
      const code = charCodeAt.call(text, index);
      if (code > 127 || code === delimiter || code === quote || code === 10 || code === 13) return false;
      bytes[length + index] = code;
    }
    this.#endCell(length + count);
    return true;
  }

  /** Copies and checks four bytes at a time. Returns false for text that needs quotes. */
  #copyPlain(source: DataView, start: number, end: number): boolean {
    const { view, length } = this.reserve(end - start + 4);
    const delimiters = Math.imul(this.#delimiter, 0x01010101);
    const quotes = Math.imul(this.#quote, 0x01010101);
    for (let from = start, at = length | 0; from < end; from = (from + 4) | 0, at = (at + 4) | 0) {
      const word = source.getInt32(from, true);
      view.setInt32(at, word, true);
      const marks = marked(word, delimiters, quotes) | marked(word, 0x0a0a0a0a, 0x0d0d0d0d);
      if (marks !== 0 && from + firstMarked(marks) < end) return false;
    }
    this.#endCell(length + end - start);
    return true;
  }

  #copyQuoted(source: DataView, from: number, end: number): void {
    const { bytes, view } = this.reserve(2 * (end - from) + 8);
    const quotes = Math.imul(this.#quote, 0x01010101);
    const escapes = Math.imul(this.#escape, 0x01010101);
    let at = this.length;
    bytes[at++] = this.#quote;
    while (from < end) {
      const word = source.getInt32(from, true);
      view.setInt32(at, word, true);
      const marks = marked(word, quotes, escapes);
      const plain = Math.min(marks === 0 ? 4 : firstMarked(marks), end - from);
      from += plain;
      at += plain;
      if (marks === 0 || from === end) continue;
      bytes[at++] = this.#escape;
      bytes[at++] = source.getUint8(from++);
    }
    bytes[at] = this.#quote;
    this.#endCell(at + 1);
  }

  #endCell(end: number): void {
    this.bytes[end] = this.#delimiter;
    this.length = end + 1;
  }
}

/** Sets the top bit of a word's bytes that equal the ASCII bytes of `a` or `b`. Only the lowest mark is sure to be right. */
function marked(word: number, a: number, b: number): number {
  return (((word ^ a) - 0x01010101) | ((word ^ b) - 0x01010101)) & ~word & 0x80808080;
}
