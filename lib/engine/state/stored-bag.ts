import { sortable, type Bytes } from './run';
import { Area, type Space } from './space';

const PAGE_BYTES = 16 * 1024;
/** What joining one more string costs until the whole is flattened. */
const ROPE_BYTES = 56;

type Segment = [id: number, pages: number];

export type SavedBag = readonly [size: number, segments: Segment[]];

/** Values in the order of adding. They are stored in pages, so adding reads nothing and reading holds one page. */
export class StoredBag implements Iterable<unknown> {
  readonly #space: Space;
  #size: number;
  /** More than one after bags have merged. */
  #segments: Segment[];
  #tail: Bytes = '';
  #tailBytes = 0;

  constructor(space: Space, saved?: SavedBag) {
    this.#space = space;
    this.#size = saved?.[0] ?? 0;
    this.#segments = saved?.[1] ?? [];
  }

  get size(): number {
    return this.#size;
  }

  add(value: unknown): void {
    this.#append(this.#space.codec.frame(value));
    this.#size++;
  }

  /** Takes over the other bag's values. */
  absorb(other: StoredBag): void {
    if (other.#segments.length > 0) {
      this.flush();
      this.#segments = this.#segments.concat(other.#segments);
    }
    const tail = other.#takeTail();
    if (tail !== '') this.#append(tail);
    this.#size += other.#size;
  }

  /** Gives fresh copies of the values that the bag has now. Clearing the bag ends it. */
  *[Symbol.iterator](): Generator<unknown> {
    const { store, codec } = this.#space;
    const [segments, tail] = [this.#segments, this.#tail];
    for (const [id, pages] of segments.map((segment) => [...segment])) {
      for (let page = 0; page < pages; page++) {
        if (segments !== this.#segments) return;
        yield* codec.decodeFrames(store.get(pageKey(id, page))!);
      }
    }
    if (tail !== '' && segments === this.#segments) yield* codec.decodeFrames(tail);
  }

  clear(): void {
    for (const [id, pages] of this.#segments) {
      for (let page = 0; page < pages; page++) this.#space.store.delete(pageKey(id, page));
    }
    this.#takeTail();
    this.#segments = [];
    this.#size = 0;
  }

  flush(): void {
    if (this.#tail === '') return;
    if (this.#segments.length === 0) this.#segments.push([this.#space.nextId++, 0]);
    const last = this.#segments.at(-1)!;
    const page = this.#takeTail();
    // Converting a joined string to a number makes V8 flatten it, which frees its parts.
    Number(page);
    this.#space.store.put(pageKey(last[0], last[1]++), page);
  }

  save(): SavedBag | undefined {
    this.flush();
    return this.#size === 0 ? undefined : [this.#size, this.#segments];
  }

  #append(frames: Bytes): void {
    this.#tail += frames;
    this.#tailBytes += frames.length + ROPE_BYTES;
    this.#space.buffered(this, frames.length + ROPE_BYTES);
    if (this.#tail.length >= PAGE_BYTES) this.flush();
  }

  #takeTail(): Bytes {
    const tail = this.#tail;
    if (tail !== '') this.#space.unbuffered(this, this.#tailBytes);
    this.#tail = '';
    this.#tailBytes = 0;
    return tail;
  }
}

function pageKey(id: number, page: number): Bytes {
  return Area.Bag + sortable(id) + sortable(page);
}
