import { ByteWriter } from '../../coders/byte-writer';
import { wordAt } from '../../coders/hash';
import { isDecimal, shortest } from '../../schema/values/decimal';
import { isDescending, kindOf, millisecondsOf, nanosecondsOf } from './sort-key';

const END = 0;
const WIDE_UNIT = 0xff;
/** Up to this many keys, calling the native sort costs more than it saves. */
const FEW_KEYS = 12;
/** Within these, decimals that differ are different doubles. */
const [DOUBLE_UNITS, MAX_DOUBLE_SCALE] = [1e15, 300];

/** Sorts keys as `compareKeys` does, by writing each as bytes that have the same order and sorting those. */
export class KeySorter {
  readonly #out = new ByteWriter();
  readonly #starts: Int32Array;
  #size = 0;

  constructor(capacity: number) {
    this.#starts = new Int32Array(capacity + 1);
  }

  /** Gives false for a key with a bigint or a Decimal that no number equals, after which the sorter is of no use. */
  add(key: unknown): boolean {
    const isWritten = this.#write(key);
    this.#starts[++this.#size] = this.#out.position;
    return isWritten;
  }

  /** The keys' numbers in order. Equal keys stay as they were added. */
  sorted(descending: boolean): Uint32Array {
    const { view } = this.#out.chunk;
    const starts = this.#starts;
    // Each entry has four bytes of a key in its upper half, and the key's number in its lower.
    const entries = new BigUint64Array(this.#size);
    const halves = new Uint32Array(entries.buffer);
    for (let at = 0; at < this.#size; at++) halves[2 * at] = at;
    const pending = this.#size > 1 ? [0, this.#size, 0] : [];
    while (pending.length > 0) {
      const [depth, to, from] = [pending.pop()!, pending.pop()!, pending.pop()!];
      let isSorted = true;
      for (let at = from; at < to; at++) {
        const key = halves[2 * at];
        const word = swapBytes(wordAt(view, starts[key] + depth, starts[key + 1]));
        halves[2 * at + 1] = descending ? ~word : word;
        isSorted &&= at === from || halves[2 * at - 1] <= halves[2 * at + 1];
      }
      if (to - from <= FEW_KEYS) insertionSort(halves, from, to);
      else if (!isSorted) entries.subarray(from, to).sort();
      for (let start = from, end = from; start < to; start = end) {
        while (end < to && halves[2 * end + 1] === halves[2 * start + 1]) end++;
        // No key starts with another, so keys that agree until one ends are equal.
        const key = halves[2 * start];
        if (end - start > 1 && starts[key] + depth + 4 < starts[key + 1]) pending.push(start, end, depth + 4);
      }
    }
    return halves.subarray(0, this.#size).map((_, at) => halves[2 * at]);
  }

  #write(key: unknown): boolean {
    const out = this.#out;
    out.byte(1 + kindOf(key));
    if (typeof key === 'string') this.#writeString(key);
    else if (typeof key === 'number') this.#writeNumber(key);
    else if (typeof key === 'boolean') out.byte(Number(key));
    else if (typeof key === 'bigint') return (this.#writeNumber(Number(key)), Number.isSafeInteger(Number(key)));
    else if (Array.isArray(key)) {
      for (let at = 0; at < key.length; at++) if (!this.#write(key[at])) return false;
      out.byte(END);
    } else if (isDecimal(key)) {
      this.#writeNumber(key.toNumber());
      return key.scale < MAX_DOUBLE_SCALE && Math.abs(Number(shortest(key).units)) < DOUBLE_UNITS;
    } else if (isDescending(key)) return this.#writeInverted(key.descending);
    else if (key !== null && key !== undefined) {
      this.#write(millisecondsOf(key));
      out.uint32(swapBytes(nanosecondsOf(key)));
    }
    return true;
  }

  #writeInverted(key: unknown): boolean {
    const start = this.#out.position;
    const isWritten = this.#write(key);
    const { bytes } = this.#out.chunk;
    for (let at = start; at < this.#out.position; at++) bytes[at] = ~bytes[at];
    return isWritten;
  }

  #writeNumber(number: number): void {
    if (number !== number) return;
    const out = this.#out;
    const { view } = out.reserve(8);
    const at = out.position;
    view.setFloat64(at, number + 0);
    const sign = view.getInt32(at) >> 31;
    view.setInt32(at, view.getInt32(at) ^ (sign | 0x80000000));
    view.setInt32(at + 4, view.getInt32(at + 4) ^ sign);
    out.position += 8;
  }

  #writeString(text: string): void {
    const out = this.#out;
    const { bytes } = out.reserve(3 * text.length + 1);
    let { position } = out;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      bytes[position++] = Math.min(unit + 1, WIDE_UNIT);
      if (unit + 1 >= WIDE_UNIT) position = bytes.writeUInt16BE(unit, position);
    }
    bytes[position] = END;
    out.position = position + 1;
  }
}

function swapBytes(word: number): number {
  return (word << 24) | ((word & 0xff00) << 8) | ((word >> 8) & 0xff00) | (word >>> 24);
}

function insertionSort(halves: Uint32Array, from: number, to: number): void {
  for (let next = from + 1; next < to; next++) {
    const [key, word] = [halves[2 * next], halves[2 * next + 1]];
    let at = next;
    for (; at > from && halves[2 * at - 1] > word; at--) {
      halves[2 * at] = halves[2 * at - 2];
      halves[2 * at + 1] = halves[2 * at - 1];
    }
    halves[2 * at] = key;
    halves[2 * at + 1] = word;
  }
}
