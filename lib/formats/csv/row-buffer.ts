import { Fault } from '../../base/fault';
import { printNumber } from '../../schema/json-print';
import { quoted } from '../../schema/mismatch';
import { assertWellFormed } from '../line-encoder';
import { OutputBytes } from '../output-bytes';
import { putIsoDate } from '../put-date';
import { MAX_SCALAR_BYTES, putShortNumber } from '../put-number';
import { needsEscape } from '../../schema/formulas';
import type { CsvSettings } from './options';
import { type Dialect, dialectOf } from './records';
import { MAX_STAGED_CHARS, putLongCell, putShortCell } from './text-cells';

/** Past this length, a call to native code costs less than a loop over the characters. */
const MAX_LOOPED_CHARS = 40;

// `text.charCodeAt` is several times slower at a call site that has seen many kinds of string.
const { charCodeAt } = String.prototype;

/** Rows as bytes. Each cell is written with a delimiter after it, and the end of a row replaces the last. */
export class RowBuffer extends OutputBytes {
  /** How many cells were escaped as formulas. */
  escaped = 0;
  readonly #settings: CsvSettings;
  readonly #delimiter: number;
  readonly #quote: number;
  readonly #nullValue: string;
  readonly #dialect: Dialect;
  /** By ASCII code, whether a cell that starts with it may be a formula. */
  readonly #risky = new Uint8Array(128);
  /** Whether no number or ISO date can hold a special character or be taken for null. */
  readonly #digitsAreSafe: boolean;
  #viewed = this.bytes;
  #view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);

  constructor(settings: CsvSettings, delimiter: string) {
    super();
    const { quote, nullValue = '', escapeFormulas, decimalComma } = settings;
    this.#settings = settings;
    this.#delimiter = delimiter.charCodeAt(0);
    this.#quote = quote ? quote.charCodeAt(0) : -1;
    this.#nullValue = nullValue;
    this.#dialect = dialectOf(delimiter, { quote: quote || delimiter });
    for (const char of escapeFormulas ? "=+-@'" : '') this.#risky[char.charCodeAt(0)] = 1;
    this.#digitsAreSafe = !decimalComma && !/[-+.:]/.test(delimiter + quote) && !/^-?\d/.test(nullValue);
  }

  /** A cell of text. With `keepsEmpty`, an empty one gets quotes if it would otherwise read back as null. */
  text(value: string, keepsEmpty: boolean, place: string): void {
    // The sum tells V8 that this is a string, so that it need not look up `length` by the kind of string.
    const text = value + '';
    const { length } = text;
    const code = length > 0 ? charCodeAt.call(text, 0) : 0;
    const isRisky = code < 128 && this.#risky[code] === 1;
    if (isRisky || (length === this.#nullValue.length && text === this.#nullValue))
      this.#oddText(text, keepsEmpty, place);
    else this.#put(text, length, place);
  }

  /** A cell that is not text: no spreadsheet would run it, and no quotes could keep it from reading back as null. */
  value(text: string, place: string): void {
    if (text === this.#nullValue) {
      throw new Fault(`${place} holds ${text}, which would read back as null.`, { hint: 'Set another nullValue.' });
    }
    this.#put(text, text.length, place);
  }

  null(): void {
    this.#put(this.#nullValue, this.#nullValue.length, 'The nullValue');
  }

  /** A finite number. */
  number(value: number, place: string): void {
    if (!this.#digitsAreSafe) {
      return this.value(printNumber(value).replace('.', this.#settings.decimalComma ? ',' : '.'), place);
    }
    const bytes = this.reserve(MAX_SCALAR_BYTES);
    const end = putShortNumber(bytes, this.length, value);
    if (end < 0) return this.value(printNumber(value), place);
    bytes[end] = this.#delimiter;
    this.length = end + 1;
  }

  /** A valid date, as ISO 8601. */
  date(date: Date, place: string): void {
    const bytes = this.reserve(MAX_SCALAR_BYTES);
    const end = this.#digitsAreSafe ? putIsoDate(bytes, this.length, date.getTime()) : -1;
    if (end < 0) return this.value(date.toISOString(), place);
    bytes[end] = this.#delimiter;
    this.length = end + 1;
  }

  quotedText(text: string, place: string): void {
    const { quote } = this.#settings;
    if (!quote) {
      const problem = text === this.#nullValue ? 'which would read back as null' : 'which needs quotes';
      throw new Fault(`${place} holds ${quoted(text)}, ${problem}, but quote is false.`, {
        hint: 'Leave out quote: false, or change the text, the delimiter or the nullValue.',
      });
    }
    this.#putNatively(quote + (text.includes(quote) ? text.split(quote).join(quote + quote) : text) + quote, place);
  }

  endRow(): void {
    const bytes = this.reserve(1);
    if (this.#settings.newline.length === 2) bytes[this.length++ - 1] = 13;
    bytes[this.length - 1] = 10;
  }

  /** Puts `""` into the empty cell at an offset. */
  quoteEmptyCell(offset: number): void {
    this.reserve(2)
      .copyWithin(offset + 2, offset, this.length)
      .fill(this.#quote, offset, offset + 2);
    this.length += 2;
  }

  #oddText(text: string, keepsEmpty: boolean, place: string): void {
    if (text !== '' && this.#settings.escapeFormulas && needsEscape(text)) {
      this.escaped++;
      text = `'${text}`;
    }
    if (text === this.#nullValue && (keepsEmpty || text !== '')) this.quotedText(text, place);
    else this.#put(text, text.length, place);
  }

  #put(text: string, length: number, place: string): void {
    if (length > MAX_STAGED_CHARS) return this.#putAny(text, place);
    const bytes = this.reserve(length * 3 + 8);
    const end =
      length <= MAX_LOOPED_CHARS
        ? putShortCell(bytes, this.length, text, length, this.#dialect)
        : putLongCell(this.#viewOf(bytes), this.length, text, length, this.#dialect);
    if (end < 0) return this.#putAny(text, place);
    bytes[end] = this.#delimiter;
    this.length = end + 1;
  }

  #viewOf(bytes: Buffer): DataView {
    if (bytes !== this.#viewed) {
      this.#viewed = bytes;
      this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    return this.#view;
  }

  #putAny(text: string, place: string): void {
    const { quote } = this.#settings;
    const hasMark = text.includes(String.fromCharCode(this.#delimiter)) || (quote && text.includes(quote));
    // At the top of a file, a reader would drop a leading U+FEFF.
    const needsQuotes = hasMark || text.includes('\n') || text.includes('\r') || (quote && text[0] === '\ufeff');
    if (needsQuotes) this.quotedText(text, place);
    else this.#putNatively(text, place);
  }

  #putNatively(cell: string, place: string): void {
    assertWellFormed(cell, place);
    this.putText(cell);
    this.putByte(this.#delimiter);
  }
}
