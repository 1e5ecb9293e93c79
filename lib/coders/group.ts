import { inspect } from 'node:util';
import { Fault } from '../base/fault';
import type { Chunk } from './chunk';
import { replaceInstances } from './replace-instances';
import type { Shape } from './shape';

/** Where an encoded value is. It may move on to another once the call that was given it has returned. */
export interface Encoded {
  readonly chunk: Chunk;
  readonly at: number;
  readonly shapes: readonly Shape[];
  readonly isKey: boolean;
  decode(): unknown;
}

/** Stands on one of a group's values, or on `undefined` if there are none. */
export interface GroupCursor extends Encoded {
  readonly key: Encoded;
  readonly position: number;
  /** After the last value it goes back to the first, and gives false. */
  next(): boolean;
  seek(position: number): void;
  /** All the values, decoded. */
  values(): Iterable<unknown>;
}

/** Where the values of groups are kept. */
export interface GroupStore {
  /** Changes when the groups handed out so far expire. */
  readonly turn: number;
  /** The iterator must throw `expiredGroup()` once `turn` has changed. */
  open(handle: number): Iterator<unknown>;
  /** Set if the values are encoded, and in memory. */
  cursor?(handle: number): GroupCursor;
}

export function expiredGroup(): Fault {
  return new Fault("A group's values were used after the call that received them had ended.", {
    hint: 'To keep them for longer, copy them with [...values].',
  });
}

const INSPECTED_VALUES = 100;

/** Shows a step data that the engine holds. Where it is written, shuffled or returned, `toData()` stands for it. */
export abstract class StoredView {
  /** A new array, Map or Set. */
  abstract toData(): object;

  toJSON(): unknown {
    return this.toData();
  }
}

/** The values of one key. They stay encoded, maybe on disk, and each iteration decodes them afresh. */
export class Group<T> extends StoredView implements Iterable<T> {
  readonly #store: GroupStore;
  readonly #turn: number;
  readonly #handle: number;
  readonly #size: number;

  constructor(store: GroupStore, handle: number, size: number) {
    super();
    this.#store = store;
    this.#turn = store.turn;
    this.#handle = handle;
    this.#size = size;
  }

  static cursorOf(group: Group<unknown>): GroupCursor | undefined {
    return group.#store.cursor?.(group.#handle);
  }

  /** A group that expires with `group`, and has one value for each of `items`. */
  static rearranged<Item>(
    group: Group<unknown>,
    items: Iterable<Item>,
    valueOf: (item: Item) => unknown,
  ): Group<unknown> {
    const store = {
      get turn(): number {
        return group.#store.turn;
      },
      *open(): Iterator<unknown> {
        const iterator = items[Symbol.iterator]();
        for (;;) {
          if (group.#turn !== group.#store.turn) throw expiredGroup();
          const item = iterator.next();
          if (item.done) return;
          yield valueOf(item.value);
        }
      },
    };
    return new Group(store, 0, group.#size);
  }

  get size(): number {
    return this.#size;
  }

  [Symbol.iterator](): Iterator<T> {
    if (this.#turn !== this.#store.turn) throw expiredGroup();
    return this.#store.open(this.#handle) as Iterator<T>;
  }

  toData(): T[] {
    return [...this];
  }

  // Error messages print elements, so this neither throws nor reads a huge group to its end.
  [inspect.custom](): unknown {
    if (this.#turn !== this.#store.turn) return `[expired group of ${this.#size}]`;
    const shown: unknown[] = [];
    for (const value of this) if (shown.push(value) === INSPECTED_VALUES) break;
    shown.length = this.#size;
    return shown;
  }
}

/** Replaces every view in arrays, plain objects, Maps and Sets by its data. A value without any is not copied. */
export function settle(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? replaceInstances(value, StoredView, toData) : value;
}

function toData(view: StoredView): unknown {
  return view.toData();
}
