import { estimateBytes } from '../../coders/estimate';
import { StoredView } from '../../coders/group';
import type { KeyTable } from '../../coders/key-table';
import { deepFreeze } from './deep-freeze';
import { keyFinder } from './lookup';

const CACHE_ENTRY_BYTES = 32;
const MAX_CACHE_SLOTS = 1 << 16;
const NOT_CACHED = -1;

/** A read-only map that compares keys by value, and decodes a value when it is asked for. */
export class MapView extends StoredView implements ReadonlyMap<unknown, unknown> {
  readonly #keys: KeyTable;
  readonly #find: (key: unknown) => number;
  readonly #decode: (index: number) => unknown;
  readonly #absent: unknown;
  readonly #cacheLimit: number;
  /** Each index has one slot, which it shares with others if the map is large. */
  readonly #cached: unknown[];
  readonly #cachedIndexes: Int32Array;
  readonly #cachedSizes: Float64Array;
  /** A value is cached when it is asked for again, since keeping one that is used once only burdens the collector. */
  readonly #lastMissed: Int32Array;
  #cacheBytes = 0;

  /** `absent` is what `get` gives for a key that the map lacks. Decoded values are kept up to `cacheLimit` bytes. */
  constructor(keys: KeyTable, decode: (index: number) => unknown, absent: unknown, cacheLimit: number) {
    super();
    const slots = Math.min(keys.size, MAX_CACHE_SLOTS);
    this.#keys = keys;
    this.#find = keyFinder(keys);
    this.#decode = decode;
    this.#absent = absent;
    this.#cacheLimit = cacheLimit;
    this.#cached = new Array<unknown>(slots).fill(undefined);
    this.#cachedIndexes = new Int32Array(slots).fill(NOT_CACHED);
    this.#cachedSizes = new Float64Array(slots);
    this.#lastMissed = new Int32Array(slots).fill(NOT_CACHED);
    Object.freeze(this);
  }

  get size(): number {
    return this.#keys.size;
  }

  has(key: unknown): boolean {
    return this.#find(key) >= 0;
  }

  get(key: unknown): unknown {
    const index = this.#find(key);
    return index < 0 ? this.#absent : this.#valueAt(index);
  }

  *keys(): MapIterator<unknown> {
    for (let index = 0; index < this.size; index++) yield deepFreeze(this.#keys.keyAt(index));
  }

  *values(): MapIterator<unknown> {
    for (let index = 0; index < this.size; index++) yield this.#valueAt(index);
  }

  *entries(): MapIterator<[unknown, unknown]> {
    let index = 0;
    for (const key of this.keys()) yield [key, this.#valueAt(index++)];
  }

  forEach(visit: (value: unknown, key: unknown, map: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
  }

  [Symbol.iterator](): MapIterator<[unknown, unknown]> {
    return this.entries();
  }

  toData(): Map<unknown, unknown> {
    return new Map(this);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return new Map(this);
  }

  #valueAt(index: number): unknown {
    const slot = index & (MAX_CACHE_SLOTS - 1);
    if (this.#cachedIndexes[slot] === index) return this.#cached[slot];
    const value = deepFreeze(this.#decode(index));
    if (this.#lastMissed[slot] === index) this.#cache(slot, index, value);
    this.#lastMissed[slot] = index;
    return value;
  }

  #cache(slot: number, index: number, value: unknown): void {
    const bytes = CACHE_ENTRY_BYTES + estimateBytes(value);
    this.#cacheBytes += bytes - this.#cachedSizes[slot];
    if (this.#cacheBytes > this.#cacheLimit) {
      this.#cached.fill(undefined);
      this.#cachedIndexes.fill(NOT_CACHED);
      this.#cachedSizes.fill(0);
      this.#cacheBytes = bytes;
    }
    this.#cached[slot] = value;
    this.#cachedIndexes[slot] = index;
    this.#cachedSizes[slot] = bytes;
  }
}
