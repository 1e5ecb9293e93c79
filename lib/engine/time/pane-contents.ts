import { copyValue } from '../../coders/copy';
import type { ClassCoder } from '../../coders/coder';
import { expiredGroup, Group, type GroupStore } from '../../coders/group';
import type { KeptInputs } from '../../compiler/window-flow';
import { restoreAccumulator, saveAccumulator, type SavedAccumulator } from '../../plan/accumulator-layout';
import type { StepContext } from '../../plan/context';
import type { CombineNode, GroupByKeyNode } from '../../plan/nodes';
import { StepFailure } from '../failure';
import { refusePromise } from '../operators/combine-table';
import { running } from '../running-step';
import type { StampRegister } from '../stamp-register';
import type { Space } from '../state/space';
import { StoredBag, type SavedBag } from '../state/stored-bag';
import { Multiset, type SavedMultiset } from './multiset';

export const NOTHING: unique symbol = Symbol('nothing');

/** What a window holds for one key: its values, or their accumulator. */
export interface Contents {
  readonly isEmpty: boolean;
  /** Takes what the shuffle has for one input, still in its coder's form. The rest is as in a `Contribution`. */
  add(value: unknown, port: number, count?: number, time?: number): void;
  absorb(other: this): void;
  /** The element of a pane, or NOTHING. With `stays`, later steps cannot change the contents through it. */
  read(key: unknown, stays: boolean): unknown;
  /** The steps that got the element have returned. */
  release(): void;
  clear(): void;
  save(): unknown;
  /** Contents that give the element that these give now, whatever comes later. */
  copy(): Contents;
  /** From what such a copy saved. */
  restoreCopy(saved: unknown): Contents;
}

export type OpenContents = (key: unknown, saved: unknown, space: Space) => Contents;

/** Only a multiset can take a value back. Windows that merge get no retractions, so it need not absorb another. */
type Values = StoredBag | Multiset;

function openValues(takesRetractions: boolean, space: Space, saved: unknown): Values {
  return takesRetractions ? new Multiset(space, saved as SavedMultiset) : new StoredBag(space, saved as SavedBag);
}

export function groupContents(node: GroupByKeyNode, takesRetractions: boolean): OpenContents {
  return (_, saved, space) => new Groups(node, takesRetractions, saved, space);
}

export function combineContents(setting: Combining): OpenContents {
  if (setting.keeps) return (key, saved, space) => new Unfolded(setting, key, saved, space);
  return (key, saved) => new Accumulator(setting, key, saved);
}

class Groups implements Contents, GroupStore {
  turn = 0;
  readonly #node: GroupByKeyNode;
  readonly #space: Space;
  readonly #bags: Values[];

  constructor(node: GroupByKeyNode, takesRetractions: boolean, saved: unknown, space: Space) {
    this.#node = node;
    this.#space = space;
    this.#bags = node.inputs.map((_, port) => openValues(takesRetractions, space, (saved as unknown[])?.[port]));
  }

  get isEmpty(): boolean {
    return this.#bags.every(({ size }) => size === 0);
  }

  add(value: unknown, port: number, count?: number): void {
    this.#bags[port].add(value, count);
  }

  absorb(other: this): void {
    this.#bags.forEach((bag, port) => (bag as StoredBag).absorb(other.#bags[port] as StoredBag));
  }

  copy(): Contents {
    const copy = this.restoreCopy(undefined);
    this.#bags.forEach((bag, port) => {
      for (const value of bag) copy.add(value, port);
    });
    return copy;
  }

  restoreCopy(saved: unknown): Contents {
    return new Groups(this.#node, false, saved, this.#space);
  }

  read(key: unknown): unknown {
    const { coGroup, required } = this.#node;
    const bags = this.#bags;
    if (required && (this.isEmpty || bags.some(({ size }, i) => size === 0 && required[i]))) {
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

export interface Combining {
  readonly node: CombineNode;
  readonly context: StepContext;
  readonly coders: readonly ClassCoder[];
  readonly stamp: StampRegister;
  readonly keeps: KeptInputs | undefined;
}

class Accumulator implements Contents {
  readonly #setting: Combining;
  readonly #key: unknown;
  #value: unknown = NOTHING;

  constructor(setting: Combining, key: unknown, saved?: unknown) {
    this.#setting = setting;
    this.#key = key;
    if (saved) this.#value = restoreAccumulator(setting.node.fn.get(), saved as SavedAccumulator);
  }

  get isEmpty(): boolean {
    return this.#value === NOTHING;
  }

  add(encoded: unknown): void {
    const { coder } = this.#setting.node.fn.get();
    this.#merge(coder ? coder.decode(encoded) : encoded);
  }

  /** Takes a value that no accumulator has seen yet. */
  addValue(encoded: unknown): void {
    const { node, context } = this.#setting;
    running.step = node.step;
    try {
      const { first, add, valueCoder } = node.fn.get();
      const value = valueCoder ? valueCoder.decode(encoded) : encoded;
      this.#value = refusePromise(this.isEmpty ? first(value, context) : add(this.#value, value, context));
    } catch (error) {
      throw this.#failure(error);
    }
  }

  /** Adds an accumulator many times, by doubling it. */
  addTimes(encoded: unknown, count: number): void {
    if (count === 1) return this.add(encoded);
    const power = new Accumulator(this.#setting, this.#key);
    power.add(encoded);
    for (let left = count; left > 0; left = Math.floor(left / 2)) {
      if (left % 2 === 1) this.absorb(power.copy() as this);
      if (left > 1) power.absorb(power.copy() as this);
    }
  }

  copy(): Accumulator {
    const { node, coders } = this.#setting;
    const { coder } = node.fn.get();
    const copy = new Accumulator(this.#setting, this.#key);
    if (!this.isEmpty) copy.add(copyValue(coder ? coder.encode(this.#value) : this.#value, coders));
    return copy;
  }

  restoreCopy(saved: unknown): Contents {
    return new Accumulator(this.#setting, this.#key, saved);
  }

  absorb(other: this): void {
    if (other.#value !== NOTHING) this.#merge(other.#value);
  }

  read(key: unknown, stays: boolean): unknown {
    const { node, context } = this.#setting;
    const { extract, empty } = node.fn.get();
    if (this.isEmpty && !empty) return NOTHING;
    running.step = node.step;
    try {
      const value = stays && typeof this.#value === 'object' ? this.copy().#value : this.#value;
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

/** A value with its timestamp, or an accumulator. */
type Input = readonly [value: unknown, timestamp: number] | readonly [accumulator: SavedAccumulator];

/** The inputs of a combine that folds them anew for each pane. */
class Unfolded implements Contents {
  readonly #setting: Combining;
  readonly #key: unknown;
  readonly #inputs: Values;

  constructor(setting: Combining, key: unknown, saved: unknown, space: Space) {
    this.#setting = setting;
    this.#key = key;
    this.#inputs = openValues(setting.keeps === 'accumulators', space, (saved as { inputs?: unknown })?.inputs);
    // Version 0.1 had folded them already.
    if (Array.isArray(saved)) this.#inputs.add([saved]);
  }

  get isEmpty(): boolean {
    return this.#inputs.size === 0;
  }

  add(value: unknown, _: number, count?: number, time?: number): void {
    const { keeps, node } = this.#setting;
    const isValue = keeps === 'values' && time !== undefined;
    this.#inputs.add(isValue ? [value, time] : [saveAccumulator({ layout: node.fn.get().layout }, value)], count);
  }

  absorb(other: this): void {
    (this.#inputs as StoredBag).absorb(other.#inputs as StoredBag);
  }

  read(key: unknown): unknown {
    return this.copy().read(key, false);
  }

  release(): void {}

  clear(): void {
    this.#inputs.clear();
  }

  save(): unknown {
    return { inputs: this.#inputs.save() };
  }

  copy(): Contents {
    const { node, stamp } = this.#setting;
    const { timestamp } = stamp;
    const all = new Accumulator(this.#setting, this.#key);
    const fold = (input: Input, count: number): void => {
      if (input.length === 1)
        return all.addTimes(restoreAccumulator({ layout: node.fn.get().layout }, input[0]), count);
      stamp.timestamp = input[1];
      all.addValue(input[0]);
    };
    if (this.#inputs instanceof Multiset)
      for (const [input, count] of this.#inputs.counted()) fold(input as Input, count);
    else for (const input of this.#inputs) fold(input as Input, 1);
    stamp.timestamp = timestamp;
    return all;
  }

  restoreCopy(saved: unknown): Contents {
    return new Accumulator(this.#setting, this.#key, saved);
  }
}
