import { readFileSync, writeFileSync } from 'node:fs';
import { checksum } from '../../coders/hash';
import { doubled } from '../../coders/key-index';

/** A side with more keys in one task is no small side. */
const MOST_HASHES = 256 * 1024;
const BITS_FOR_A_KEY = 16;
const MOST_BITS = 2 ** 26;
const TRIAL_PROBES = 4096;

/** Collects the hashes of the keys that one task shuffles, while they are few. */
export class KeyHashes {
  #hashes: Int32Array = new Int32Array(1024);
  /** The first word is kept for a checksum. */
  #count = 1;

  add(hash: number): void {
    if (this.#count === this.#hashes.length) {
      if (this.#count === MOST_HASHES) return;
      this.#hashes = doubled(this.#hashes);
    }
    this.#hashes[this.#count++] = hash;
  }

  /** False if they were too many or cannot be written, which only costs speed. */
  save(path: string): boolean {
    if (this.#count === MOST_HASHES) return false;
    const view = new DataView(this.#hashes.buffer, 0, this.#count * 4);
    view.setUint32(0, checksum(view, 4, view.byteLength), true);
    try {
      writeFileSync(path, view, { mode: 0o600 });
      return true;
    } catch {
      return false;
    }
  }
}

/** Tells that a key is surely not among those of a join's other side. It stops asking if most keys are. */
export class KeyFilter {
  readonly #bits: Int32Array;
  readonly #shift: number;
  #credit = TRIAL_PROBES;

  private constructor(keys: number) {
    const power = Math.ceil(Math.log2(Math.max(64, keys * BITS_FOR_A_KEY)));
    this.#bits = new Int32Array(2 ** (power - 5));
    this.#shift = 32 - power;
  }

  /** There is none if the keys are too many, or if any file is not whole. */
  static load(paths: readonly string[], keys: number): KeyFilter | undefined {
    if (keys * BITS_FOR_A_KEY > MOST_BITS) return undefined;
    const filter = new KeyFilter(keys);
    try {
      return paths.every((path) => filter.#include(readFileSync(path))) ? filter : undefined;
    } catch {
      return undefined;
    }
  }

  rulesOut(hash: number): boolean {
    if (this.#credit === 0) return false;
    const bit = hash >>> this.#shift;
    const isAbsent = (this.#bits[bit >>> 5] & (1 << bit)) === 0;
    if (!isAbsent) this.#credit--;
    else if (this.#credit < TRIAL_PROBES) this.#credit += 2;
    return isAbsent;
  }

  #include(file: Buffer): boolean {
    const view = new DataView(file.buffer, file.byteOffset, file.length);
    if (view.getUint32(0, true) !== checksum(view, 4, file.length)) return false;
    for (const hash of new Int32Array(file.buffer.slice(file.byteOffset + 4, file.byteOffset + file.length))) {
      const bit = hash >>> this.#shift;
      this.#bits[bit >>> 5] |= 1 << bit;
    }
    return true;
  }
}

/** Whether encoding the value could not fail, so that leaving it out hides no error. */
export function isSurelyEncodable(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function' && typeof value !== 'symbol';
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const name in value) {
    const field = (value as Record<string, unknown>)[name];
    if (typeof field === 'string' || typeof field === 'number' || field === null || typeof field === 'boolean')
      continue;
    if (field !== undefined && typeof field !== 'bigint') return false;
  }
  return true;
}
