import type { Chunk } from './row-builder';

/** Longer strings are not pooled: four words hold all the bytes of a key. */
export const MAX_POOLED_BYTES = 16;

const SLOT_BITS = 10;
const KEY_WORDS = 5;
const TRIAL_MISSES = 512;

/** Hands out one string for each short ASCII text that a column repeats. It gives up on a column that does not. */
export class StringPool {
  /** Hits less misses, plus a start. The pool is of use while it is positive. */
  credit = TRIAL_MISSES;
  readonly #keys = new Int32Array(KEY_WORDS << SLOT_BITS);
  readonly #strings = new Array<string>(1 << SLOT_BITS).fill('');

  get({ bytes, view, text }: Chunk, start: number, end: number): string {
    const length = end - start;
    if (length < 2) return text.slice(start, end);
    let a: number;
    let b = 0;
    let c = 0;
    let d = 0;
    if (length < 4) {
      a = bytes[start] | (bytes[start + 1] << 8) | (bytes[end - 1] << 16);
    } else {
      a = view.getInt32(start, true);
      b = view.getInt32(end - 4, true);
      if (length > 8) {
        c = view.getInt32(start + 4, true);
        d = view.getInt32(end - 8, true);
      }
    }
    const mixed = (a + Math.imul(b, 0x2c1b3c6d) + Math.imul(c, 31) + Math.imul(d, 961) + length) | 0;
    const slot = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> (32 - SLOT_BITS);
    const keys = this.#keys;
    const at = slot * KEY_WORDS;
    if (keys[at] === length && keys[at + 1] === a && keys[at + 2] === b && keys[at + 3] === c && keys[at + 4] === d) {
      if (this.credit < 16 * TRIAL_MISSES) this.credit++;
      return this.#strings[slot];
    }
    this.credit--;
    if (keys[at] !== 0) return text.slice(start, end);
    keys.set([length, a, b, c, d], at);
    return (this.#strings[slot] = internalized(text.slice(start, end)));
  }
}

/** V8 keeps one copy of each property name, and compares those, and literals, by address. */
function internalized(text: string): string {
  const holder = Object.create(null) as Record<string, true>;
  holder[text] = true;
  return Object.keys(holder)[0];
}
