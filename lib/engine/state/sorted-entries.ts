import { sortable, type Bytes } from './run';
import { Area, type Space } from './space';

/** Small, since each change scans and writes a whole page. */
const PAGE_BYTES = 2048;
const LENGTH_BYTES = 4;

type Page = [firstKey: Bytes, id: number];

export type SavedEntries = readonly [size: number, pages: Page[]];

/**
 * Entries in the order of their keys. Only the list of pages is in memory. A page is in the store, as
 *
 *     | the key's length | key | the value's length | value | ...
 */
export class SortedEntries {
  readonly #space: Space;
  #size: number;
  #pages: Page[];
  #changes = 0;

  constructor(space: Space, saved?: SavedEntries) {
    this.#space = space;
    [this.#size, this.#pages] = saved ?? [0, []];
  }

  get size(): number {
    return this.#size;
  }

  get firstKey(): Bytes | undefined {
    return this.#pages[0]?.[0];
  }

  /** The key must be new. */
  add(key: Bytes, value: Bytes): void {
    const index = this.#pageFor(key);
    const old = this.#size++ === 0 ? '' : this.#read(index);
    if (old === '') this.#pages.push([key, this.#space.nextId++]);
    const at = seek(old, key);
    const page = old.slice(0, at) + withLength(key) + withLength(value) + old.slice(at);
    if (page.length <= PAGE_BYTES || old === '') return this.#write(index, page);
    // Entries that come in order leave full pages behind.
    let cut = at === old.length ? at : nextEntry(page, 0);
    while (at < old.length && nextEntry(page, cut) < page.length / 2) cut = nextEntry(page, cut);
    this.#pages.splice(index + 1, 0, ['', this.#space.nextId++]);
    this.#write(index, page.slice(0, cut));
    this.#write(index + 1, page.slice(cut));
  }

  delete(key: Bytes): boolean {
    const size = this.#size;
    this.deleteRange(key, `${key}\0`);
    return this.#size < size;
  }

  /** From one key up to, and not including, another. */
  deleteRange(from: Bytes, to: Bytes): void {
    for (let index = this.#pageFor(from); index < this.#pages.length && this.#pages[index][0] < to;) {
      const page = this.#read(index);
      const start = seek(page, from);
      let end = start;
      for (; end < page.length && textAt(page, end) < to; end = nextEntry(page, end)) this.#size--;
      if (end > start) this.#write(index, page.slice(0, start) + page.slice(end));
      if (end - start < page.length) index++;
    }
  }

  /** It follows changes that are made meanwhile. */
  *range(from: Bytes, to: Bytes): Generator<[key: Bytes, value: Bytes]> {
    for (let index = this.#pageFor(from); index < this.#pages.length;) {
      const [page, changes] = [this.#read(index), this.#changes];
      for (let at = seek(page, from); at < page.length && changes === this.#changes; at = nextEntry(page, at)) {
        const key = textAt(page, at);
        if (key >= to) return;
        from = `${key}\0`;
        yield [key, textAt(page, skip(page, at))];
      }
      index = changes === this.#changes ? index + 1 : this.#pageFor(from);
    }
  }

  clear(): void {
    for (const [, id] of this.#pages.splice(0)) this.#space.store.delete(pageKey(id));
    this.#size = 0;
    this.#changes++;
  }

  save(): SavedEntries | undefined {
    return this.#size === 0 ? undefined : [this.#size, this.#pages];
  }

  /** The last page that does not start after the key, or else the first. */
  #pageFor(key: Bytes): number {
    let low = 0;
    for (let high = this.#pages.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (this.#pages[middle][0] <= key) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  #read(index: number): Bytes {
    return this.#space.store.get(pageKey(this.#pages[index][1]))!;
  }

  #write(index: number, page: Bytes): void {
    const key = pageKey(this.#pages[index][1]);
    this.#changes++;
    if (page === '') {
      this.#pages.splice(index, 1);
      this.#space.store.delete(key);
    } else {
      // A slice would keep its whole page in memory.
      this.#pages[index][0] = Buffer.from(textAt(page, 0), 'latin1').toString('latin1');
      this.#space.store.put(key, page);
    }
  }
}

function pageKey(id: number): Bytes {
  return Area.Sorted + sortable(id);
}

function withLength(text: Bytes): Bytes {
  return sortable(text.length).slice(-LENGTH_BYTES) + text;
}

function skip(page: Bytes, at: number): number {
  let length = 0;
  for (let i = 0; i < LENGTH_BYTES; i++) length = length * 256 + page.charCodeAt(at + i);
  return at + LENGTH_BYTES + length;
}

function textAt(page: Bytes, at: number): Bytes {
  return page.slice(at + LENGTH_BYTES, skip(page, at));
}

function nextEntry(page: Bytes, at: number): number {
  return skip(page, skip(page, at));
}

/** Where the first entry starts whose key is not below this one. */
function seek(page: Bytes, key: Bytes): number {
  let at = 0;
  while (at < page.length && textAt(page, at) < key) at = nextEntry(page, at);
  return at;
}
