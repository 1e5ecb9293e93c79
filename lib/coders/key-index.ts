import { ByteWriter } from './byte-writer';
import type { Chunk } from './chunk';
import * as hashing from './hash';

const { hashBytes, hashWords, wordAt } = hashing;

/** A key of up to this many bytes lives in its slot. */
export const enum Inline {
  Bytes = 12,
}

const MIN_SLOTS = 16;

/**
 * Numbers distinct byte strings from 0, by open addressing. A slot is four words, so that finding a short key touches
 * one cache line. No encoded key starts with a zero or with another key, so padding with zeros is unambiguous.
 *
 *     short key   | bytes 0-3 | bytes 4-7 | bytes 8-11 | number + 1 |
 *     long key    |     0     |   hash    |   length   | number + 1 |
 */
export class KeyIndex {
  /** Keeps the reads of `prefetch` from being optimised away. */
  prefetched = 0;
  #size = 0;
  #slots: Int32Array;
  /** Every key's bytes, in order of number. */
  #keys = new ByteWriter();
  #starts: Int32Array;

  constructor(expectedKeys: number = 0) {
    this.#slots = emptySlots(slotsFor(expectedKeys) * 4);
    this.#keys.reserve(expectedKeys * Inline.Bytes);
    this.#starts = new Int32Array(expectedKeys + MIN_SLOTS);
  }

  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.#slots.byteLength + this.#starts.byteLength + this.#keys.chunk.capacity;
  }

  /** Holds the key with each number, from `startOf(number)` to `startOf(number + 1)`. */
  get chunk(): Chunk {
    return this.#keys.chunk;
  }

  startOf(index: number): number {
    return this.#starts[index];
  }

  /** The key's number. An absent key gets the next one if `add` is set, and gives -1 if not. */
  lookUp(chunk: Chunk, start: number, end: number, add: boolean): number {
    const length = end - start;
    if (length > Inline.Bytes) return this.#lookUpLong(chunk, start, end, add);
    const view = chunk.view;
    const first = wordAt(view, start, end);
    return this.lookUpWords(first, wordAt(view, start + 4, end), wordAt(view, start + 8, end), length, add);
  }

  /** `lookUp` for a short key that is given as little-endian words. */
  lookUpWords(first: number, second: number, third: number, length: number, add: boolean): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let at = (hashWords(first, second, third) << 2) & mask; ; at = (at + 4) & mask) {
      if (slots[at] === first && slots[at + 1] === second && slots[at + 2] === third) return slots[at + 3] - 1;
      if (slots[at + 3] === 0) return add ? this.#addWords(at, first, second, third, length) : -1;
    }
  }

  prefetch(chunk: Chunk, start: number, end: number): void {
    this.prefetched ^= this.#slots[(hashBytes(chunk.view, start, end) << 2) & (this.#slots.length - 1)] & 1;
  }

  /** Forgets the keys. The memory is kept for the next ones, unless it was mostly unused. */
  reset(): void {
    const wanted = slotsFor(this.#size) * 4;
    if (this.#slots.length > wanted * 4) this.#slots = new Int32Array(wanted);
    else this.#slots.fill(0);
    this.#keys.position = this.#size = 0;
  }

  #lookUpLong(chunk: Chunk, start: number, end: number, add: boolean): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    const hash = hashBytes(chunk.view, start, end);
    let at = (hash << 2) & mask;
    for (; slots[at + 3] !== 0; at = (at + 4) & mask) {
      if (slots[at + 1] !== hash || slots[at] !== 0 || slots[at + 2] !== end - start) continue;
      if (this.#holds(slots[at + 3] - 1, chunk.view, start, end)) return slots[at + 3] - 1;
    }
    if (!add) return -1;
    this.#keys.range(chunk, start, end);
    return this.#occupy(at, 0, hash, end - start);
  }

  #holds(index: number, view: DataView, start: number, end: number): boolean {
    const own = this.#keys.chunk.view;
    const shift = this.#starts[index] - start;
    for (let at = start; at < end - 4; at += 4) {
      if (view.getInt32(at, true) !== own.getInt32(at + shift, true)) return false;
    }
    return view.getInt32(end - 4, true) === own.getInt32(end - 4 + shift, true);
  }

  #addWords(at: number, first: number, second: number, third: number, length: number): number {
    const keys = this.#keys;
    const view = keys.reserve(Inline.Bytes).view;
    view.setInt32(keys.position, first, true);
    view.setInt32(keys.position + 4, second, true);
    view.setInt32(keys.position + 8, third, true);
    keys.position += length;
    return this.#occupy(at, first, second, third);
  }

  #occupy(at: number, first: number, second: number, third: number): number {
    const slots = this.#slots;
    const size = ++this.#size;
    slots[at] = first;
    slots[at + 1] = second;
    slots[at + 2] = third;
    slots[at + 3] = size;
    if (size === this.#starts.length) this.#starts = doubled(this.#starts);
    this.#starts[size] = this.#keys.position;
    if (size > keysFor(slots.length >> 2)) this.#grow();
    return size - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = emptySlots(old.length * 2));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 4) {
      if (old[from + 3] === 0) continue;
      const hash = old[from] === 0 ? old[from + 1] : hashWords(old[from], old[from + 1], old[from + 2]);
      let at = (hash << 2) & mask;
      while (slots[at + 3] !== 0) at = (at + 4) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
      slots[at + 2] = old[from + 2];
      slots[at + 3] = old[from + 3];
    }
  }
}

// Fresh pages that are read before they are written fault twice.
function emptySlots(words: number): Int32Array {
  return new Int32Array(words).fill(0);
}

/** Small tables stay sparse, for speed. Large ones fill up further, for memory. */
function keysFor(slots: number): number {
  return slots <= 1 << 17 ? slots >> 1 : (slots >> 2) * 3;
}

function slotsFor(keys: number): number {
  let slots = MIN_SLOTS;
  while (keysFor(slots) < keys) slots *= 2;
  return slots;
}

export function doubled(array: Int32Array): Int32Array {
  const larger = new Int32Array(array.length * 2);
  larger.set(array);
  return larger;
}
