import { NUMBER_BYTES, readSortable, sortable, type Bytes } from './run';
import { Area, type Space } from './space';

export type SavedMap = readonly [id: number, size: number, first: number, next: number];

const TOLERATED_GAPS = 64;

/** An iteration that is under way, with what the places that it has yet to reach held before they changed. */
interface Walk {
  place: number;
  end: number;
  readonly changed: Map<number, [name: Bytes, entry: Bytes]>;
}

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
  #walks: Set<Walk> | undefined;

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
    const entry = this.#entryToChange(name);
    if (entry !== undefined) return store.put(this.#entryKey(name), entry.slice(0, NUMBER_BYTES) + bytes);
    this.#append(name, bytes);
    this.#size++;
  }

  delete(key: unknown): boolean {
    const name = this.#space.codec.encodeKey(key);
    const entry = this.#entryToChange(name);
    if (entry !== undefined) this.#remove(name, readSortable(entry, 0));
    return entry !== undefined;
  }

  clear(): void {
    for (const walk of this.#walks ?? []) walk.end = 0;
    for (const [name, place] of this.#names(this.#next)) this.#remove(name, place);
    this.#first = this.#next;
  }

  /** Gives fresh copies of the entries that the map has now. Clearing the map ends it. */
  *[Symbol.iterator](): Generator<[unknown, unknown]> {
    const { store, codec } = this.#space;
    const walk: Walk = { place: this.#first, end: this.#next, changed: new Map() };
    (this.#walks ??= new Set()).add(walk);
    try {
      while (walk.place < walk.end) {
        const place = walk.place++;
        const [name = store.get(this.#orderKey(place)), entry] = walk.changed.get(place) ?? [];
        walk.changed.delete(place);
        if (name === undefined && place === this.#first) this.#first++;
        if (name === undefined) continue;
        yield [codec.decodeKey(name), codec.decode((entry ?? this.#entryOf(name)!).slice(NUMBER_BYTES))];
      }
    } finally {
      this.#walks.delete(walk);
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
    for (let place = this.#first; place < end; place++) {
      const name = this.#space.store.get(this.#orderKey(place));
      if (name !== undefined) yield [name, place];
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

  #entryToChange(name: Bytes): Bytes | undefined {
    const entry = this.#entryOf(name);
    if (entry === undefined || !this.#walks) return entry;
    const place = readSortable(entry, 0);
    for (const walk of this.#walks) {
      if (place >= walk.place && place < walk.end && !walk.changed.has(place)) walk.changed.set(place, [name, entry]);
    }
    return entry;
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
