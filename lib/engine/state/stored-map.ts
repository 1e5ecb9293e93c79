import { NUMBER_BYTES, readSortable, sortable, type Bytes } from './run';
import { Area, type Space } from './space';

export type SavedMap = readonly [id: number, size: number, first: number, next: number];

const TOLERATED_GAPS = 64;

/**
 * A map whose entries are stored one by one, so that using one reads no other. Keys compare by value. Each has a
 * place in the order of adding, by which the map is iterated.
 */
export class StoredMap implements Iterable<[unknown, unknown]> {
  readonly #space: Space;
  readonly #id: number;
  readonly #prefix: Bytes;
  #size: number;
  #first: number;
  #next: number;

  constructor(space: Space, saved?: SavedMap) {
    this.#space = space;
    [this.#id, this.#size, this.#first, this.#next] = saved ?? [space.nextId++, 0, 0, 0];
    this.#prefix = sortable(this.#id);
  }

  get size(): number {
    return this.#size;
  }

  has(key: unknown): boolean {
    return this.#entryOf(this.#space.codec.encodeKey(key)) !== undefined;
  }

  get(key: unknown): unknown {
    const entry = this.#entryOf(this.#space.codec.encodeKey(key));
    return entry === undefined ? undefined : this.#space.codec.decode(entry.slice(NUMBER_BYTES));
  }

  set(key: unknown, value: unknown): void {
    const { store, codec } = this.#space;
    const [name, bytes] = [codec.encodeKey(key), codec.encode(value)];
    const entry = this.#entryOf(name);
    if (entry !== undefined) return store.put(this.#entryKey(name), entry.slice(0, NUMBER_BYTES) + bytes);
    this.#append(name, bytes);
    this.#size++;
  }

  delete(key: unknown): boolean {
    const name = this.#space.codec.encodeKey(key);
    const entry = this.#entryOf(name);
    if (entry !== undefined) this.#remove(name, readSortable(entry, 0));
    return entry !== undefined;
  }

  clear(): void {
    for (const [name, place] of this.#names(this.#next)) this.#remove(name, place);
    this.#first = this.#next;
  }

  /** As a Map does, it sees what is added meanwhile, and not what is deleted. */
  *[Symbol.iterator](): Generator<[unknown, unknown]> {
    const { codec } = this.#space;
    for (const [name] of this.#names(Infinity)) {
      yield [codec.decodeKey(name), codec.decode(this.#entryOf(name)!.slice(NUMBER_BYTES))];
    }
  }

  save(): SavedMap | undefined {
    if (this.#size === 0) return undefined;
    if (this.#next - this.#first > 2 * this.#size + TOLERATED_GAPS) this.#closeGaps();
    return [this.#id, this.#size, this.#first, this.#next];
  }

  #closeGaps(): void {
    const end = this.#next;
    for (const [name, place] of this.#names(end)) {
      this.#space.store.delete(this.#orderKey(place));
      this.#append(name, this.#entryOf(name)!.slice(NUMBER_BYTES));
    }
    this.#first = end;
  }

  *#names(end: number): Generator<[name: Bytes, place: number]> {
    for (let place = this.#first; place < Math.min(end, this.#next); place++) {
      const name = this.#space.store.get(this.#orderKey(place));
      if (name !== undefined) yield [name, place];
      else if (place === this.#first) this.#first++;
    }
  }

  #append(name: Bytes, value: Bytes): void {
    const place = this.#next++;
    this.#space.store.put(this.#orderKey(place), name);
    this.#space.store.put(this.#entryKey(name), sortable(place) + value);
  }

  #remove(name: Bytes, place: number): void {
    this.#space.store.delete(this.#orderKey(place));
    this.#space.store.delete(this.#entryKey(name));
    this.#size--;
  }

  #entryOf(name: Bytes): Bytes | undefined {
    return this.#size === 0 ? undefined : this.#space.store.get(this.#entryKey(name));
  }

  #entryKey(name: Bytes): Bytes {
    return Area.MapEntry + this.#prefix + name;
  }

  #orderKey(place: number): Bytes {
    return Area.MapOrder + this.#prefix + sortable(place);
  }
}
