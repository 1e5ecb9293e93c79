import { Fault } from '../../base/fault';
import type { Bytes } from '../state/run';
import type { Space } from '../state/space';
import { StoredMap, type SavedMap } from '../state/stored-map';

export type SavedMultiset = readonly [size: number, counts: SavedMap | undefined];

/** A bag from which a value can be taken back. Values are equal if their bytes are. */
export class Multiset implements Iterable<unknown> {
  size: number;
  readonly #space: Space;
  readonly #counts: StoredMap;

  constructor(space: Space, saved?: SavedMultiset) {
    this.size = saved?.[0] ?? 0;
    this.#space = space;
    this.#counts = new StoredMap(space, saved?.[1]);
  }

  /** A count of -1 takes it back. */
  add(value: unknown, count = 1): void {
    const bytes = this.#space.codec.encode(value);
    const total = ((this.#counts.get(bytes) as number | undefined) ?? 0) + count;
    if (total < 0) {
      throw new Fault('A retraction matches no element that came before it.', {
        hint:
          'The steps since the grouping that retracts must give the same result each time for one element: ' +
          'no clock, no random numbers, and no change of their code without a drain.',
      });
    }
    if (total === 0) this.#counts.delete(bytes);
    else this.#counts.set(bytes, total);
    this.size += count;
  }

  /** Each distinct value, with how often it is there. */
  *counted(): Generator<[value: unknown, count: number]> {
    for (const [bytes, count] of this.#counts) yield [this.#space.codec.decode(bytes as Bytes), count as number];
  }

  *[Symbol.iterator](): Generator<unknown> {
    for (const [bytes, count] of this.#counts) {
      for (let copy = 0; copy < (count as number); copy++) yield this.#space.codec.decode(bytes as Bytes);
    }
  }

  clear(): void {
    this.#counts.clear();
    this.size = 0;
  }

  save(): SavedMultiset | undefined {
    return this.size === 0 ? undefined : [this.size, this.#counts.save()];
  }
}
