import { NUMBER_BYTES, readSortable, sortable, type Bytes } from './run';
import { SortedEntries, type SavedEntries } from './sorted-entries';
import type { Space } from './space';

export type SavedList = readonly [added: number, entries: SavedEntries];

/** Values in the order of their times, and those of one time in the order of adding. */
export class StoredList {
  readonly #space: Space;
  readonly #entries: SortedEntries;
  #added: number;

  constructor(space: Space, saved?: SavedList) {
    this.#space = space;
    this.#added = saved?.[0] ?? 0;
    this.#entries = new SortedEntries(space, saved?.[1]);
  }

  get size(): number {
    return this.#entries.size;
  }

  get firstTime(): number {
    return firstTimeOf(this.#entries);
  }

  add(time: number, value: unknown): void {
    this.#entries.add(sortable(time) + sortable(this.#added++), this.#space.codec.encode(value));
  }

  /** Gives fresh copies of the values from one time up to another, but none that is added meanwhile. */
  *range(from: number, to: number): Generator<[time: number, value: unknown]> {
    const added = this.#added;
    for (const [key, value] of this.#entries.range(bound(from), bound(to))) {
      if (readSortable(key, NUMBER_BYTES) < added) yield [readSortable(key, 0), this.#space.codec.decode(value)];
    }
  }

  clearRange(from: number, to: number): void {
    this.#entries.deleteRange(bound(from), bound(to));
  }

  clear(): void {
    this.#entries.clear();
  }

  save(): SavedList | undefined {
    const entries = this.#entries.save();
    return entries && [this.#added, entries];
  }
}

/** For entries whose keys start with a time. Infinity if there are none. */
export function firstTimeOf({ firstKey }: SortedEntries): number {
  return firstKey === undefined ? Infinity : readSortable(firstKey, 0);
}

function bound(time: number): Bytes {
  return sortable(Math.max(Number.MIN_SAFE_INTEGER, Math.min(Number.MAX_SAFE_INTEGER, time)));
}
