import { StoredView } from '../../coders/group';
import type { KeyTable } from '../../coders/key-table';
import { deepFreeze } from './deep-freeze';
import { keyFinder } from './lookup';

/** A read-only set that compares its members by value. */
export class SetView extends StoredView implements ReadonlySet<unknown> {
  readonly #members: KeyTable;
  readonly #find: (key: unknown) => number;

  constructor(members: KeyTable) {
    super();
    this.#members = members;
    this.#find = keyFinder(members);
    Object.freeze(this);
  }

  get size(): number {
    return this.#members.size;
  }

  has(value: unknown): boolean {
    return this.#find(value) >= 0;
  }

  *values(): SetIterator<unknown> {
    for (let index = 0; index < this.size; index++) yield deepFreeze(this.#members.keyAt(index));
  }

  keys(): SetIterator<unknown> {
    return this.values();
  }

  *entries(): SetIterator<[unknown, unknown]> {
    for (const value of this) yield [value, value];
  }

  forEach(visit: (value: unknown, key: unknown, set: this) => void, thisArg?: unknown): void {
    for (const value of this) visit.call(thisArg, value, value, this);
  }

  [Symbol.iterator](): SetIterator<unknown> {
    return this.values();
  }

  toData(): Set<unknown> {
    return new Set(this);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): unknown {
    return new Set(this);
  }
}
