import { Group, type GroupCursor } from '../../coders/group';
import type { OperatorHost } from '../../plan/element-fn';
import { valuesOf, type ValueCoder } from '../coders';
import { coderOf, type CollectionRef } from '../collection-ref';
import { asPair, type Pair } from '../elements';
import type { StepBuilder } from '../step-builder';
import { KeySorter } from './key-sorter';
import { reversed, type Compare, type Ordering } from './ordering';

/** `[sort key, value]`, or `[value]` where values are compared themselves. A value with a coder is encoded. */
export type Entry = [sortKey: unknown, value?: unknown];

/** How values become entries ahead of a shuffle, and how those compare after it. */
export class EntryOrder {
  /** Compares sort keys. */
  readonly compare: Compare;
  readonly isDescending: boolean;
  /** The order is that of `compareKeys`. */
  readonly isNatural: boolean;
  /** The user's function that picks the sort key, where a loop can stand in for `entryOf`. */
  readonly inlinedKey: unknown;
  readonly coder: ValueCoder | undefined;
  readonly #ordering: Ordering;

  constructor(ordering: Ordering, coder: ValueCoder | undefined, isDescending = false) {
    const { key, compare } = isDescending ? reversed(ordering) : ordering;
    this.compare = key || !coder ? compare : (a, b): number => compare(coder.decode(a), coder.decode(b));
    this.isDescending = isDescending;
    this.isNatural = key ? true : !coder && !ordering.given?.compare;
    this.inlinedKey = coder ? undefined : ordering.given?.key;
    this.coder = coder;
    this.#ordering = ordering;
  }

  entryOf(value: unknown, pairKey?: unknown): Entry {
    const { key, compare } = this.#ordering;
    const stored = this.coder ? this.coder.encode(value, pairKey) : value;
    if (key) return [key(value), stored];
    // A value that cannot be compared fails here, where it can still be named or become a dead letter.
    compare(value, value);
    return [stored];
  }

  valueOf(entry: Entry): unknown {
    const stored = entry[entry.length - 1];
    return this.coder ? this.coder.decode(stored) : stored;
  }
}

/** Makes `[key, entry]` of each pair. */
export function pairEntries(step: StepBuilder, pairs: CollectionRef, ordering: Ordering): [CollectionRef, EntryOrder] {
  const order = new EntryOrder(ordering, valuesOf(coderOf(pairs)));
  const callback = (element: unknown): Pair => {
    const [key, value] = asPair(element);
    return [key, order.entryOf(value, key)];
  };
  const { inlinedKey } = order;
  const equivalent = inlinedKey ? ({ form: 'mapValues', callback: inlinedKey, isSortKey: true } as const) : undefined;
  return [step.parDo(pairs, { form: 'map', callback, equivalent })[0], order];
}

/** The entries of a group in memory, in order. They stay encoded, and last until their sorter is given the next group. */
export class SortedEntries implements Iterable<Entry> {
  readonly size: number;
  readonly #cursor: GroupCursor;
  readonly #keys: KeySorter;
  readonly #positions: Int32Array;

  constructor(size: number, cursor: GroupCursor, keys: KeySorter, positions: Int32Array) {
    this.size = size;
    this.#cursor = cursor;
    this.#keys = keys;
    this.#positions = positions;
  }

  /** Always the same cursor, moved. */
  at(index: number): GroupCursor {
    this.#cursor.seek(this.#positions[this.#keys.keyAt(index)]);
    return this.#cursor;
  }

  kindAt(index: number): number {
    return this.#keys.kindAt(this.#keys.keyAt(index));
  }

  /** As `compareKeys` would. */
  compare(index: number, other: SortedEntries, otherIndex: number): number {
    return this.#keys.compare(this.#keys.keyAt(index), other.#keys, other.#keys.keyAt(otherIndex));
  }

  [Symbol.iterator](): Iterator<Entry> {
    let index = 0;
    const next = (): unknown => {
      const done = index === this.size;
      return { done, value: done ? undefined : this.at(index++).decode() };
    };
    return { next } as Iterator<Entry>;
  }
}

/** Sorts the groups of one task, stably and within the budget. */
export class GroupSorter {
  readonly #order: EntryOrder;
  readonly #keys: KeySorter;
  #positions = new Int32Array(0);
  readonly #spilling: ReturnType<OperatorHost['sorter']>;

  constructor(order: EntryOrder, host: OperatorHost) {
    this.#order = order;
    this.#keys = new KeySorter(host.coders);
    this.#spilling = host.sorter((a, b) => order.compare((a as Entry)[0], (b as Entry)[0]));
  }

  /** Each iteration gives new objects. Where the entries cannot stay encoded, each after the first sorts them again. */
  sort(entries: Group<Entry>): Iterable<Entry> {
    const encoded = this.#order.isNatural && this.#sortEncoded(entries);
    if (encoded) return encoded;
    const sorted = [this.#sortDecoded(entries)];
    return { [Symbol.iterator]: () => sorted.pop() ?? this.#sortDecoded(entries) };
  }

  #sortEncoded(entries: Group<Entry>): SortedEntries | undefined {
    const cursor = Group.cursorOf(entries);
    if (!cursor) return undefined;
    const { size } = entries;
    const keys = this.#keys;
    if (size > this.#positions.length) this.#positions = new Int32Array(size);
    keys.start(size);
    for (let entry = 0; entry < size; entry++, cursor.next()) {
      this.#positions[entry] = cursor.position;
      if (!keys.addFirstOf(cursor)) return undefined;
    }
    keys.sort(this.#order.isDescending);
    return new SortedEntries(size, cursor, keys, this.#positions);
  }

  #sortDecoded(entries: Group<Entry>): Iterator<Entry> {
    for (const entry of entries) this.#spilling.add(entry);
    return this.#spilling.sorted()[Symbol.iterator]() as Iterator<Entry>;
  }
}
