import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { estimateBytes } from '../../coders/estimate';
import { Group, type GroupStore } from '../../coders/group';
import { replaceInstances } from '../../coders/replace-instances';
import { isObject, Snapshot } from './snapshot';

const VALUES_PER_ESTIMATE = 16;

/** A group that gives the same objects each time that it is read, as an array would. */
class RetainingGroup extends Group<unknown> {}

/**
 * A group decodes its values afresh each time that it is read, which would lose a step's changes to them. This gives
 * the element with groups that retain their values. With `copies`, those are not the ones that an earlier step retains.
 */
export function retainingValues(
  element: unknown,
  coders: readonly ClassCoder[],
  budgetBytes: number,
  copies: boolean,
): unknown {
  if (!isObject(element)) return element;
  return replaceInstances(element, Group, (group) => {
    const isRetaining = group instanceof RetainingGroup;
    if (isRetaining && !copies) return group;
    return new RetainingGroup(new RetainedValues(group, coders, budgetBytes, isRetaining), 0, group.size);
  });
}

/** Keeps values until they fill the budget. A later value is only watched, and if it changes the group cannot be read again. */
class RetainedValues implements GroupStore {
  readonly turn = 0;
  readonly #group: Iterable<unknown>;
  readonly #coders: readonly ClassCoder[];
  readonly #copies: boolean;
  readonly #values: unknown[] = [];
  #bytesLeft: number;
  #watched: Snapshot | undefined;
  #hasLostChanges = false;

  constructor(group: Iterable<unknown>, coders: readonly ClassCoder[], budgetBytes: number, copies: boolean) {
    this.#group = group;
    this.#coders = coders;
    this.#bytesLeft = budgetBytes;
    this.#copies = copies;
  }

  open(): Iterator<unknown> {
    this.#checkWatched();
    if (this.#hasLostChanges) {
      throw new Fault(
        'A group was read again after its values had been changed, and it is too large to keep the changes.',
        {
          hint: 'Copy the group with [...values] and change the copy, or make new values as you go.',
        },
      );
    }
    // The stored values are read even where they are retained, since that is what notices that the group has expired.
    const stored = this.#group[Symbol.iterator]();
    let at = 0;
    const next = (): IteratorResult<unknown> => {
      const item = stored.next();
      return item.done ? item : { done: false, value: this.#valueAt(at++, item.value) };
    };
    return { next, [Symbol.iterator]: (): Iterator<unknown> => ({ next }) } as IterableIterator<unknown>;
  }

  #valueAt(at: number, stored: unknown): unknown {
    if (at < this.#values.length) return this.#values[at];
    const value = this.#copies ? copyValue(stored, this.#coders) : stored;
    if (this.#bytesLeft > 0) {
      if (this.#values.push(value) % VALUES_PER_ESTIMATE === 0)
        this.#bytesLeft -= VALUES_PER_ESTIMATE * (8 + estimateBytes(value));
    } else if (isObject(value) && !this.#hasLostChanges) {
      this.#checkWatched();
      this.#watched = new Snapshot(value, []);
    }
    return value;
  }

  #checkWatched(): void {
    if (this.#watched?.changed.length) this.#hasLostChanges = true;
  }
}
