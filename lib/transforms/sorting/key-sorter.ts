import { ByteWriter } from '../../coders/byte-writer';
import type { ClassCoder } from '../../coders/coder';
import type { Encoded } from '../../coders/group';
import { wordAt } from '../../coders/hash';
import { Tag } from '../../coders/tag';
import { ValueDecoder } from '../../coders/value-decoder';
import { isDecimal, shortest } from '../../schema/values/decimal';
import { EXACT_KINDS, isDescending, kindOf, KINDS, millisecondsOf, nanosecondsOf } from './sort-key';

const END = 0;
const WIDE_UNIT = 0xff;
/** Up to this many keys, calling the native sort costs more than it saves. */
const FEW_KEYS = 32;
/** Within these, decimals that differ are different doubles. */
const [DOUBLE_UNITS, MAX_DOUBLE_SCALE] = [1e15, 300];

/** Sorts keys as `compareKeys` does, by writing each as bytes that have the same order and sorting those. */
export class KeySorter {
  readonly #out = new ByteWriter();
  readonly #decoder: ValueDecoder;
  #starts = new Int32Array(1);
  /** Each has four bytes of a key in its upper half, and the key's number in its lower. */
  #entries = new BigUint64Array(0);
  #halves = new Uint32Array(0);
  #size = 0;

  constructor(coders: readonly ClassCoder[]) {
    this.#decoder = new ValueDecoder(coders);
  }

  /** Forgets the keys, and makes room for others. */
  start(capacity: number): void {
    this.#size = this.#out.position = 0;
    if (capacity <= this.#entries.length) return;
    this.#starts = new Int32Array(capacity + 1);
    this.#entries = new BigUint64Array(capacity);
    this.#halves = new Uint32Array(this.#entries.buffer);
  }

  /**
   * Adds the first item of an encoded array. Gives false for a key with a bigint or a Decimal that no number equals,
   * after which the sorter must start again.
   */
  addFirstOf(array: Encoded): boolean {
    const isLinked = array.chunk.bytes[array.at] === Tag.Linked;
    const isWritten = isLinked
      ? this.#write((array.decode() as unknown[])[0])
      : this.#transcode(array, array.at + 1) >= 0;
    this.#starts[++this.#size] = this.#out.position;
    return isWritten;
  }

  /** One of `KINDS`. */
  kindAt(key: number): number {
    return this.#out.chunk.bytes[this.#starts[key]] - 1;
  }

  compare(key: number, other: KeySorter, otherKey: number): number {
    const [own, theirs] = [this.#out.chunk.bytes, other.#out.chunk.bytes];
    const end = this.#starts[key + 1];
    // No key starts with another.
    for (let at = this.#starts[key], to = other.#starts[otherKey]; at < end; at++, to++) {
      if (own[at] !== theirs[to]) return own[at] - theirs[to];
    }
    return 0;
  }

  /** The number of the key that `sort` has put in this place. */
  keyAt(place: number): number {
    return this.#halves[2 * place];
  }

  /** Equal keys stay as they were added. */
  sort(descending: boolean): void {
    const { view } = this.#out.chunk;
    const [starts, entries, halves] = [this.#starts, this.#entries, this.#halves];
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
  }

  /** As `#write`, but makes no objects of the usual keys. Gives where the value ends, or -1. */
  #transcode(value: Encoded, at: number): number {
    const out = this.#out;
    const { bytes, view } = value.chunk;
    const tag = bytes[at];
    if (tag >= Tag.ShortArray && tag < Tag.ShortString) {
      let next = at + 1;
      out.byte(1 + KINDS.tuple);
      for (let left = tag - Tag.ShortArray; left > 0 && next >= 0; left--) next = this.#transcode(value, next);
      out.byte(END);
      return next;
    }
    if (tag === Tag.Date || (tag >= Tag.PlainDate && tag <= Tag.Instant)) {
      const hasNanoseconds = tag > Tag.PlainDate;
      out.byte(1 + (tag === Tag.Date ? KINDS.date : EXACT_KINDS[tag - Tag.Decimal]));
      this.#writeTime(view.getFloat64(at + 1, true), hasNanoseconds ? view.getInt32(at + 9, true) : 0);
      return at + (hasNanoseconds ? 13 : 9);
    }
    const key = this.#decoder.read(value.chunk, at, value.shapes);
    return this.#write(key) ? this.#decoder.position : -1;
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
    else if (key !== null && key !== undefined) this.#writeTime(millisecondsOf(key), nanosecondsOf(key));
    return true;
  }

  #writeTime(milliseconds: number, nanoseconds: number): void {
    this.#out.byte(1 + kindOf(milliseconds));
    this.#writeNumber(milliseconds);
    this.#out.uint32(swapBytes(nanoseconds));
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
