import type { TextColumn, Texts } from '../schema/columns';
import type { TextBuffer } from './chunk';
import { latin1At } from './short-strings';

let rowNumbers = new Int32Array(0);
let dictionaries = 0;

/** Makes the strings of one text column, batch after batch. Each entry of a dictionary is made only once. */
export class TextReader {
  view: DataView = new DataView(new ArrayBuffer(0));
  /** A number that stays the same as long as an id stands for the same string. It is NaN where ids are row numbers. */
  dictionary = NaN;
  #texts: Texts | undefined;
  #strings: (string | undefined)[] | undefined;

  /** Gives the ids of the first `rows` rows. */
  open({ texts, ids }: TextColumn, rows: number): Int32Array {
    const { bytes } = texts;
    if (bytes !== this.#texts?.bytes) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (texts !== this.#texts) {
      this.#texts = texts;
      this.#strings = ids && new Array<string | undefined>(texts.count);
      this.dictionary = ids ? ++dictionaries : NaN;
    }
    if (!ids && rowNumbers.length < rows) rowNumbers = new Int32Array(rows * 2).map((_, row) => row);
    return ids ?? rowNumbers;
  }

  stringAt(id: number): string {
    const strings = this.#strings;
    return strings === undefined ? this.#decode(id) : (strings[id] ??= this.#decode(id));
  }

  #decode(id: number): string {
    const { bytes, starts, ends, isAscii } = this.#texts!;
    const [start, end] = [starts[id], ends[id]];
    if (isAscii || end - start <= 24) {
      let bits = 0;
      if (!isAscii) for (let at = start; at < end; at++) bits |= bytes[at];
      if (bits < 0x80) return latin1At(bytes as TextBuffer, start, end);
    }
    return (bytes as TextBuffer).utf8Slice(start, end);
  }
}
