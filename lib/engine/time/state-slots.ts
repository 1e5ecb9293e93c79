import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import type { ClassCoder, Coder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { StoredView } from '../../coders/group';
import { restoreAccumulator, saveAccumulator, type SavedAccumulator } from '../../plan/accumulator-layout';
import type { CombineFn } from '../../plan/combine-fn';
import type { StepContext } from '../../plan/context';
import type { BagState, CombiningState, MapState, Slot, Timer, ValueState } from '../../plan/state';
import { preview } from '../failure';
import { refusePromise } from '../operators/combine-table';
import type { Space } from '../state/space';
import { StoredBag, type SavedBag } from '../state/stored-bag';
import { StoredMap, type SavedMap } from '../state/stored-map';
import { notATime, toMilliseconds } from './times';

export const SAVE: unique symbol = Symbol('save');

/** What the slots of one key and window share. */
export interface SlotOwner {
  readonly space: Space;
  readonly coders: readonly ClassCoder[];
  readonly context: StepContext;
  /** Throws once the key's turn is over. */
  check(): void;
}

export interface OpenSlot {
  clear(): void;
  /** Undefined if it is empty. */
  [SAVE](): unknown;
}

const AS_IT_IS: Coder<unknown> = { encode: (value) => value, decode: (value) => value };

export function openSlot(slot: Slot, saved: unknown, owner: SlotOwner): OpenSlot {
  if (slot.kind === 'combining') return new Combining(owner, slot.fn.get(), saved as SavedAccumulator | undefined);
  const coder = slot.coder?.get() ?? AS_IT_IS;
  if (slot.kind === 'value') return new Value(owner, coder, saved as [unknown] | undefined);
  if (slot.kind === 'bag') return new Bag(owner, coder, new StoredBag(owner.space, saved as SavedBag | undefined));
  return new KeyedValues(owner, coder, new StoredMap(owner.space, saved as SavedMap | undefined));
}

export function usedTooLate(): Fault {
  return new Fault('State or a timer was used after the call that received it had ended.', {
    hint: 'Await the work that uses it. To pass on what a bag or a map holds, copy it with [...bag].',
  });
}

/** Guards what a slot holds against use in another key's turn. */
abstract class Guarded<Held> extends StoredView {
  protected readonly owner: SlotOwner;
  protected readonly coder: Coder<unknown>;
  #held: Held;

  constructor(owner: SlotOwner, coder: Coder<unknown>, held: Held) {
    super();
    this.owner = owner;
    this.coder = coder;
    this.#held = held;
  }

  toData(): object {
    throw new Fault('A state cell was used as data.', { hint: 'Use its value, which get() gives.' });
  }

  protected get held(): Held {
    this.owner.check();
    return this.#held;
  }

  protected set held(held: Held) {
    this.owner.check();
    this.#held = held;
  }
}

class Value extends Guarded<unknown> implements ValueState<unknown> {
  constructor(owner: SlotOwner, coder: Coder<unknown>, saved: [unknown] | undefined) {
    super(owner, coder, saved && coder.decode(saved[0]));
  }

  get(): unknown {
    return this.held;
  }

  set(value: unknown): void {
    this.held = value;
  }

  clear(): void {
    this.held = undefined;
  }

  [SAVE](): unknown {
    return this.held === undefined ? undefined : [this.coder.encode(this.held)];
  }
}

class Combining extends Guarded<[unknown] | undefined> implements CombiningState<unknown, unknown> {
  readonly #fn: CombineFn;

  constructor(owner: SlotOwner, fn: CombineFn, saved: SavedAccumulator | undefined) {
    super(owner, fn.coder ?? AS_IT_IS, saved && [restoreAccumulator(fn, saved)]);
    this.#fn = fn;
  }

  add(value: unknown): void {
    const { first, add } = this.#fn;
    const { held } = this;
    if (held) held[0] = refusePromise(add(held[0], value, this.owner.context));
    else this.held = [refusePromise(first(value, this.owner.context))];
  }

  get(): unknown {
    const { held, coder, owner } = this;
    const { extract } = this.#fn;
    return held && refusePromise(extract(coder.decode(copyValue(coder.encode(held[0]), owner.coders)), owner.context));
  }

  clear(): void {
    this.held = undefined;
  }

  [SAVE](): unknown {
    return this.held && saveAccumulator(this.#fn, this.held[0]);
  }
}

class Bag extends Guarded<StoredBag> implements BagState<unknown> {
  get size(): number {
    return this.held.size;
  }

  add(value: unknown): void {
    this.held.add(this.coder.encode(value));
  }

  override toData(): unknown[] {
    return [...this];
  }

  *[Symbol.iterator](): Iterator<unknown> {
    for (const value of this.held) {
      yield this.coder.decode(value);
      this.owner.check();
    }
  }

  clear(): void {
    this.held.clear();
  }

  [SAVE](): unknown {
    return this.held.save();
  }
}

class KeyedValues extends Guarded<StoredMap> implements MapState<unknown, unknown> {
  get size(): number {
    return this.held.size;
  }

  get(key: unknown): unknown {
    const value = this.held.get(key);
    return value === undefined ? undefined : this.coder.decode(value);
  }

  has(key: unknown): boolean {
    return this.held.has(key);
  }

  set(key: unknown, value: unknown): void {
    this.held.set(key, this.coder.encode(value));
  }

  delete(key: unknown): boolean {
    return this.held.delete(key);
  }

  override toData(): Map<unknown, unknown> {
    return new Map(this);
  }

  *[Symbol.iterator](): Iterator<[unknown, unknown]> {
    for (const [key, value] of this.held) {
      yield [key, this.coder.decode(value)];
      this.owner.check();
    }
  }

  clear(): void {
    this.held.clear();
  }

  [SAVE](): unknown {
    return this.held.save();
  }
}

/** A processing-time timer's results have the timestamp of whatever set it. */
export type SetTimer = readonly [time: number, timestamp: number];

export interface TimerOwner {
  readonly alarms: Record<string, SetTimer | undefined>;
  readonly timestamp: number;
  readonly processingTime: number;
  check(): void;
}

export class KeyTimer implements Timer {
  readonly #owner: TimerOwner;
  readonly #name: string;
  readonly #isEventTime: boolean;

  constructor(owner: TimerOwner, name: string, isEventTime: boolean) {
    this.#owner = owner;
    this.#name = name;
    this.#isEventTime = isEventTime;
  }

  get time(): number | undefined {
    this.#owner.check();
    return this.#owner.alarms[this.#name]?.[0];
  }

  set(given: Date | number): void {
    const owner = this.#owner;
    owner.check();
    const time = toMilliseconds(given);
    if (Number.isNaN(time)) throw notATime(`The time of the timer "${this.#name}"`, given);
    owner.alarms[this.#name] = [time, this.#isEventTime ? time : owner.timestamp];
  }

  setAfter(duration: number | string): void {
    const delay = parseDuration(duration);
    if (delay === undefined) {
      throw new Fault(`A timer's delay must be milliseconds, or text such as '5s', but is ${preview(duration)}.`);
    }
    const now = this.#isEventTime ? this.#owner.timestamp : this.#owner.processingTime;
    if (now === -Infinity) {
      throw new Fault(`The timer "${this.#name}" counts from the element's timestamp, and there is none.`, {
        hint: 'Call withTimestamps before this step.',
      });
    }
    this.set(now + delay);
  }

  clear(): void {
    this.#owner.check();
    this.#owner.alarms[this.#name] = undefined;
  }
}
