import { copyValue } from '../../coders/copy';
import type { ClassCoder } from '../../coders/coder';
import { expiredGroup, Group, type GroupStore } from '../../coders/group';
import { restoreAccumulator, saveAccumulator, type SavedAccumulator } from '../../plan/accumulator-layout';
import type { StepContext } from '../../plan/context';
import type { CombineNode, GroupByKeyNode } from '../../plan/nodes';
import { StepFailure } from '../failure';
import { refusePromise } from '../operators/combine-table';
import { running } from '../running-step';
import type { Space } from '../state/space';
import { StoredBag, type SavedBag } from '../state/stored-bag';

export const NOTHING: unique symbol = Symbol('nothing');

/** What a window holds for one key: its values, or their accumulator. */
export interface Contents {
  /** Takes what the shuffle has for one input, still in its coder's form. */
  add(value: unknown, port: number): void;
  absorb(other: this): void;
  /** The element of a pane, or NOTHING. With `stays`, later steps cannot change the contents through it. */
  read(key: unknown, stays: boolean): unknown;
  /** The steps that got the element have returned. */
  release(): void;
  clear(): void;
  save(): unknown;
}

export type OpenContents = (key: unknown, saved: unknown, space: Space) => Contents;

export function groupContents(node: GroupByKeyNode): OpenContents {
  return (_, saved, space) => new Groups(node, saved as (SavedBag | undefined)[] | undefined, space);
}

export function combineContents(node: CombineNode, context: StepContext, coders: readonly ClassCoder[]): OpenContents {
  const setting = { node, context, coders };
  return (key, saved) => new Accumulator(setting, key, saved as SavedAccumulator | undefined);
}

class Groups implements Contents, GroupStore {
  turn = 0;
  readonly #node: GroupByKeyNode;
  readonly #bags: StoredBag[];

  constructor(node: GroupByKeyNode, saved: (SavedBag | undefined)[] | undefined, space: Space) {
    this.#node = node;
    this.#bags = node.inputs.map((_, port) => new StoredBag(space, saved?.[port]));
  }

  add(value: unknown, port: number): void {
    this.#bags[port].add(value);
  }

  absorb(other: this): void {
    this.#bags.forEach((bag, port) => bag.absorb(other.#bags[port]));
  }

  read(key: unknown): unknown {
    const { coGroup, required } = this.#node;
    const bags = this.#bags;
    if (required && (bags.every(({ size }) => size === 0) || bags.some(({ size }, i) => size === 0 && required[i]))) {
      return NOTHING;
    }
    const groups = bags.map(({ size }, port) => new Group(this, port, size));
    return [key, coGroup ? groups : groups[0]];
  }

  *open(port: number): Iterator<unknown> {
    const { turn } = this;
    const coder = this.#node.valueCoders?.[port]?.get();
    for (const value of this.#bags[port]) {
      yield coder ? coder.decode(value) : value;
      if (turn !== this.turn) throw expiredGroup();
    }
  }

  release(): void {
    this.turn++;
  }

  clear(): void {
    for (const bag of this.#bags) bag.clear();
  }

  save(): unknown {
    return this.#bags.map((bag) => bag.save());
  }
}

interface Combining {
  readonly node: CombineNode;
  readonly context: StepContext;
  readonly coders: readonly ClassCoder[];
}

class Accumulator implements Contents {
  readonly #setting: Combining;
  readonly #key: unknown;
  #value: unknown = NOTHING;

  constructor(setting: Combining, key: unknown, saved: SavedAccumulator | undefined) {
    this.#setting = setting;
    this.#key = key;
    if (saved) this.#value = restoreAccumulator(setting.node.fn.get(), saved);
  }

  add(encoded: unknown): void {
    const { coder } = this.#setting.node.fn.get();
    this.#merge(coder ? coder.decode(encoded) : encoded);
  }

  absorb(other: this): void {
    if (other.#value !== NOTHING) this.#merge(other.#value);
  }

  read(key: unknown, stays: boolean): unknown {
    const { node, context, coders } = this.#setting;
    const { extract, empty, coder } = node.fn.get();
    let value = this.#value;
    if (value === NOTHING && !empty) return NOTHING;
    running.step = node.step;
    try {
      if (stays && typeof value === 'object') {
        value = coder ? coder.decode(copyValue(coder.encode(value), coders)) : copyValue(value, coders);
      }
      const result = refusePromise(value === NOTHING ? empty!(context) : extract(value, context));
      return node.by === 'all' ? result : [key, result];
    } catch (error) {
      throw this.#failure(error);
    }
  }

  release(): void {}

  clear(): void {
    this.#value = NOTHING;
  }

  save(): unknown {
    return this.#value === NOTHING ? undefined : saveAccumulator(this.#setting.node.fn.get(), this.#value);
  }

  #merge(later: unknown): void {
    const { node, context } = this.#setting;
    running.step = node.step;
    try {
      const { merge } = node.fn.get();
      this.#value = this.#value === NOTHING ? later : refusePromise(merge(this.#value, later, context));
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #failure(error: unknown): StepFailure {
    const { step, by } = this.#setting.node;
    return new StepFailure(step, error, by === 'all' ? undefined : { element: this.#key });
  }
}
