import { estimateBytes } from '../../coders/estimate';
import { StoredView } from '../../coders/group';
import type { KeyTable } from '../../coders/key-table';
import { KEY_TYPE_HINT, typeOfKey } from '../../plan/key-types';
import { deepFreeze } from './deep-freeze';

const CACHE_ENTRY_BYTES = 32;
const MAX_CACHE_SLOTS = 1 << 16;
const NOT_CACHED = -1;

/** A read-only collection that compares keys by value. */
abstract class KeyedView extends StoredView {
  readonly #keys: KeyTable;
  #hasCheckedType = false;

  constructor(keys: KeyTable) {
    super();
    this.#keys = keys;
  }

  abstract entries(): Iterable<[unknown, unknown]>;

  get size(): number {
    return this.#keys.size;
  }

  has(key: unknown): boolean {
    return this.find(key) >= 0;
  }

  *keys(): MapIterator<unknown> {
    for (let index = 0; index < this.size; index++) yield deepFreeze(this.#keys.keyAt(index));
  }

  forEach(visit: (value: unknown, key: unknown, view: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this.entries()) visit.call(thisArg, value, key, this);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return this.toData();
  }

  /** The key's index, or -1. It warns if the first key that is not found has a type that none of the keys has. */
  protected find(key: unknown): number {
    const index = this.#keys.find(key);
    if (index < 0 && !this.#hasCheckedType) this.#hasCheckedType = checkType(typeOfKey(key), this.#keys);
    return index;
  }
}

/** It decodes a value when it is asked for. */
export class MapView extends KeyedView implements ReadonlyMap<unknown, unknown> {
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
    super(keys);
    const slots = Math.min(keys.size, MAX_CACHE_SLOTS);
    this.#decode = decode;
    this.#absent = absent;
    this.#cacheLimit = cacheLimit;
    this.#cached = new Array<unknown>(slots).fill(undefined);
    this.#cachedIndexes = new Int32Array(slots).fill(NOT_CACHED);
    this.#cachedSizes = new Float64Array(slots);
    this.#lastMissed = new Int32Array(slots).fill(NOT_CACHED);
    Object.freeze(this);
  }

  get(key: unknown): unknown {
    const index = this.find(key);
    return index < 0 ? this.#absent : this.#valueAt(index);
  }

  *values(): MapIterator<unknown> {
    for (let index = 0; index < this.size; index++) yield this.#valueAt(index);
  }

  *entries(): MapIterator<[unknown, unknown]> {
    let index = 0;
    for (const key of this.keys()) yield [key, this.#valueAt(index++)];
  }

  [Symbol.iterator](): MapIterator<[unknown, unknown]> {
    return this.entries();
  }

  toData(): Map<unknown, unknown> {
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

export class SetView extends KeyedView implements ReadonlySet<unknown> {
  constructor(members: KeyTable) {
    super(members);
    Object.freeze(this);
  }

  values(): SetIterator<unknown> {
    return this.keys();
  }

  *entries(): SetIterator<[unknown, unknown]> {
    for (const value of this) yield [value, value];
  }

  [Symbol.iterator](): SetIterator<unknown> {
    return this.keys();
  }

  toData(): Set<unknown> {
    return new Set(this);
  }
}

function checkType(type: string | undefined, keys: KeyTable): boolean {
  if (type === undefined) return false;
  let held: string | undefined;
  for (let index = 0; index < keys.size && held !== type; index++) held = typeOfKey(keys.keyAt(index)) ?? held;
  if (held !== undefined && held !== type) {
    const message = `A key of type ${type} is looked up among keys of type ${held}, in a side input or a broadcast join.`;
    process.emitWarning(`${message} ${KEY_TYPE_HINT}`, 'MillraceWarning');
  }
  return true;
}
