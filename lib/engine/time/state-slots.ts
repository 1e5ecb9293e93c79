import { Fault } from '../../base/fault';
import type { ClassCoder, Coder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { StoredView } from '../../coders/group';
import { restoreAccumulator, saveAccumulator, type SavedAccumulator } from '../../plan/accumulator-layout';
import type { CombineFn } from '../../plan/combine-fn';
import type { StepContext } from '../../plan/context';
import type {
  BagState,
  CombiningState,
  MapState,
  OrderedListState,
  SetState,
  Slot,
  ValueState,
} from '../../plan/state';
import { refusePromise } from '../operators/combine-table';
import { NUMBER_BYTES, sortable } from '../state/run';
import { SortedEntries, type SavedEntries } from '../state/sorted-entries';
import type { Space } from '../state/space';
import { StoredBag, type SavedBag } from '../state/stored-bag';
import { firstTimeOf, StoredList, type SavedList } from '../state/stored-list';
import { StoredMap, type SavedMap } from '../state/stored-map';
import { checkedTime } from './times';

export const SAVE: unique symbol = Symbol('save');
export const OLDEST: unique symbol = Symbol('oldest');
export const DROP: unique symbol = Symbol('drop');

/** What the slots of one key and window share. */
export interface SlotOwner {
  readonly space: Space;
  readonly coders: readonly ClassCoder[];
  readonly context: StepContext;
  /** The event time of the call. */
  readonly writeTime: number;
  /** Throws once the key's turn is over. */
  check(): void;
}

export interface OpenSlot {
  clear(): void;
  /** Undefined if it is empty. */
  [SAVE](): unknown;
  /** With a time to live: the earliest time that it counts from, or Infinity if the slot is empty. */
  [OLDEST]?(): number;
  /** Drops what counts from this time or before. It is called only if there is some. */
  [DROP]?(until: number): void;
}

const AS_IT_IS: Coder<unknown> = { encode: (value) => value, decode: (value) => value };

export function openSlot(name: string, slot: Slot, saved: unknown, owner: SlotOwner): OpenSlot {
  const isMortal = slot.ttlMs !== undefined;
  const coder = (slot.kind === 'combining' ? slot.fn.get().coder : slot.coder?.get()) ?? AS_IT_IS;
  const setting = { name, owner, coder, isMortal };
  switch (slot.kind) {
    case 'value':
      return new Value(setting, saved);
    case 'combining':
      return new Combining(setting, slot.fn.get(), saved);
    case 'bag':
      return isMortal ? new MortalBag(setting, saved) : new Bag(setting, new StoredBag(owner.space, saved as SavedBag));
    case 'map':
      return new KeyedValues(setting, saved);
    case 'set':
      return new Members(setting, new KeyedValues(setting, saved));
    case 'orderedList':
      return new OrderedList(setting, saved);
  }
}

export function usedTooLate(): Fault {
  return new Fault('State or a timer was used after the call that received it had ended.', {
    hint: 'Await the work that uses it. To pass on what a bag or a map holds, copy it with [...bag].',
  });
}

interface SlotSetting {
  readonly name: string;
  readonly owner: SlotOwner;
  readonly coder: Coder<unknown>;
  /** It has a time to live. */
  readonly isMortal: boolean;
}

/** Guards what a slot holds against use in another key's turn. */
abstract class Guarded<Held> extends StoredView {
  protected readonly setting: SlotSetting;
  #held: Held;

  constructor(setting: SlotSetting, held: Held) {
    super();
    this.setting = setting;
    this.#held = held;
  }

  toData(): object {
    throw new Fault('A state cell was used as data.', { hint: 'Use its value, which get() gives.' });
  }

  protected get held(): Held {
    this.setting.owner.check();
    return this.#held;
  }

  protected set held(held: Held) {
    this.setting.owner.check();
    this.#held = held;
  }

  /** From when a time to live counts, for what is written now. */
  protected get writeTime(): number {
    const { owner, name } = this.setting;
    if (owner.writeTime > -Infinity) return owner.writeTime;
    throw new Fault(`The ttl of state.${name} counts from the element's timestamp, and there is none.`, {
      hint: 'Call withTimestamps before this step.',
    });
  }

  protected *guarded<Item, Shown>(items: Iterable<Item>, show: (item: Item) => Shown): Generator<Shown> {
    this.setting.owner.check();
    for (const item of items) {
      yield show(item);
      this.setting.owner.check();
    }
  }
}

/** One value in memory. With a time to live, it is saved with the time of its last write. */
abstract class Whole<Held, Saved> extends Guarded<Held | undefined> implements OpenSlot {
  #writtenAt: number;

  constructor(setting: SlotSetting, saved: unknown, restore: (saved: Saved) => Held) {
    const value = (setting.isMortal ? (saved as unknown[] | undefined)?.[0] : saved) as Saved | undefined;
    super(setting, value === undefined ? undefined : restore(value));
    this.#writtenAt = setting.isMortal && saved ? (saved as number[])[1] : -Infinity;
  }

  clear(): void {
    this.held = undefined;
    this.#writtenAt = -Infinity;
  }

  [OLDEST](): number {
    return this.held === undefined ? Infinity : this.#writtenAt;
  }

  [DROP](): void {
    this.clear();
  }

  [SAVE](): unknown {
    if (this.held === undefined) return undefined;
    return this.setting.isMortal ? [this.encode(this.held), this.#writtenAt] : this.encode(this.held);
  }

  protected noteWrite(): void {
    if (this.setting.isMortal) this.#writtenAt = Math.max(this.#writtenAt, this.writeTime);
  }

  protected abstract encode(held: Held): Saved;
}

class Value extends Whole<unknown, [unknown]> implements ValueState<unknown> {
  constructor(setting: SlotSetting, saved: unknown) {
    super(setting, saved, ([value]) => setting.coder.decode(value));
  }

  get(): unknown {
    return this.held;
  }

  set(value: unknown): void {
    this.noteWrite();
    this.held = value;
  }

  protected encode(value: unknown): [unknown] {
    return [this.setting.coder.encode(value)];
  }
}

class Combining extends Whole<[unknown], SavedAccumulator> implements CombiningState<unknown, unknown> {
  readonly #fn: CombineFn;

  constructor(setting: SlotSetting, fn: CombineFn, saved: unknown) {
    super(setting, saved, (accumulator) => [restoreAccumulator(fn, accumulator)]);
    this.#fn = fn;
  }

  add(value: unknown): void {
    const { first, add } = this.#fn;
    const { held } = this;
    const { context } = this.setting.owner;
    this.noteWrite();
    if (held) held[0] = refusePromise(add(held[0], value, context));
    else this.held = [refusePromise(first(value, context))];
  }

  get(): unknown {
    const { held } = this;
    const { coder, owner } = this.setting;
    const { extract } = this.#fn;
    return held && refusePromise(extract(coder.decode(copyValue(coder.encode(held[0]), owner.coders)), owner.context));
  }

  protected encode([accumulator]: [unknown]): SavedAccumulator {
    return saveAccumulator(this.#fn, accumulator);
  }
}

/** Values in the store. */
abstract class Many<Held extends { size: number; clear(): void }, Item> extends Guarded<Held> {
  get size(): number {
    return this.held.size;
  }

  clear(): void {
    this.held.clear();
  }

  override toData(): object {
    return [...this];
  }

  abstract [Symbol.iterator](): Iterator<Item>;
}

class Bag extends Many<StoredBag, unknown> implements BagState<unknown> {
  add(value: unknown): void {
    this.held.add(this.setting.coder.encode(value));
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.guarded(this.held, (value) => this.setting.coder.decode(value));
  }

  [SAVE](): unknown {
    return this.held.save();
  }
}

abstract class ByTime<Item> extends Many<StoredList, Item> implements OpenSlot {
  constructor(setting: SlotSetting, saved: unknown) {
    super(setting, new StoredList(setting.owner.space, saved as SavedList | undefined));
  }

  [OLDEST](): number {
    return this.held.firstTime;
  }

  [DROP](until: number): void {
    this.held.clearRange(-Infinity, until + 1);
  }

  [SAVE](): unknown {
    return this.held.save();
  }
}

class MortalBag extends ByTime<unknown> implements BagState<unknown> {
  add(value: unknown): void {
    this.held.add(this.writeTime, this.setting.coder.encode(value));
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.guarded(this.held.range(-Infinity, Infinity), ([, value]) => this.setting.coder.decode(value));
  }
}

class OrderedList extends ByTime<[number, unknown]> implements OrderedListState<unknown> {
  add(time: unknown, value: unknown): void {
    this.held.add(checkedTime(time, 'A time in the state', this.setting.name), this.setting.coder.encode(value));
  }

  range(from: unknown, to: unknown): Iterable<[number, unknown]> {
    const entries = this.held.range(this.#bound(from), this.#bound(to));
    return this.guarded(entries, ([time, value]) => [time, this.setting.coder.decode(value)]);
  }

  clearRange(from: unknown, to: unknown): void {
    this.held.clearRange(this.#bound(from), this.#bound(to));
  }

  [Symbol.iterator](): Iterator<[number, unknown]> {
    return this.range(-Infinity, Infinity)[Symbol.iterator]();
  }

  #bound(time: unknown): number {
    return time === Infinity || time === -Infinity
      ? time
      : checkedTime(time, 'A bound for the state', this.setting.name);
  }
}

type Aged = [value: unknown, writtenAt: number];

/** With a time to live, a value is stored with the time of its last write, and the keys are also listed by that. */
class KeyedValues extends Many<StoredMap, [unknown, unknown]> implements MapState<unknown, unknown> {
  readonly #byAge: SortedEntries | undefined;

  constructor(setting: SlotSetting, saved: unknown) {
    const { space } = setting.owner;
    const [map, byAge] = (setting.isMortal ? (saved ?? []) : [saved]) as [SavedMap?, SavedEntries?];
    super(setting, new StoredMap(space, map));
    if (setting.isMortal) this.#byAge = new SortedEntries(space, byAge);
  }

  get(key: unknown): unknown {
    const stored = this.held.get(key);
    return stored === undefined ? undefined : this.#decode(stored);
  }

  has(key: unknown): boolean {
    return this.held.has(key);
  }

  set(key: unknown, value: unknown): void {
    const encoded = this.setting.coder.encode(value);
    if (!this.#byAge) return this.held.set(key, encoded);
    const before = (this.held.get(key) as Aged | undefined)?.[1];
    const writtenAt = Math.max(this.writeTime, before ?? -Infinity);
    this.held.set(key, [encoded, writtenAt]);
    if (writtenAt === before) return;
    if (before !== undefined) this.#byAge.delete(this.#ageKey(before, key));
    this.#byAge.add(this.#ageKey(writtenAt, key), '');
  }

  delete(key: unknown): boolean {
    const aged = this.#byAge && (this.held.get(key) as Aged | undefined);
    if (aged) this.#byAge!.delete(this.#ageKey(aged[1], key));
    return this.held.delete(key);
  }

  override clear(): void {
    this.held.clear();
    this.#byAge?.clear();
  }

  override toData(): Map<unknown, unknown> {
    return new Map(this);
  }

  [Symbol.iterator](): Iterator<[unknown, unknown]> {
    return this.guarded(this.held, ([key, stored]) => [key, this.#decode(stored)]);
  }

  [OLDEST](): number {
    return firstTimeOf(this.#byAge!);
  }

  [DROP](until: number): void {
    const { codec } = this.setting.owner.space;
    const end = sortable(until + 1);
    for (const [key] of this.#byAge!.range('', end)) this.held.delete(codec.decodeKey(key.slice(NUMBER_BYTES)));
    this.#byAge!.deleteRange('', end);
  }

  [SAVE](): unknown {
    const map = this.held.save();
    return map && this.#byAge ? [map, this.#byAge.save()] : map;
  }

  #decode(stored: unknown): unknown {
    return this.setting.coder.decode(this.#byAge ? (stored as Aged)[0] : stored);
  }

  #ageKey(writtenAt: number, key: unknown): string {
    return sortable(writtenAt) + this.setting.owner.space.codec.encodeKey(key);
  }
}

class Members extends Many<KeyedValues, unknown> implements SetState<unknown>, OpenSlot {
  add(value: unknown): boolean {
    const { size } = this.held;
    this.held.set(value, true);
    return this.held.size > size;
  }

  has(value: unknown): boolean {
    return this.held.has(value);
  }

  delete(value: unknown): boolean {
    return this.held.delete(value);
  }

  override toData(): Set<unknown> {
    return new Set(this);
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.guarded(this.held, ([value]) => value);
  }

  [OLDEST](): number {
    return this.held[OLDEST]();
  }

  [DROP](until: number): void {
    this.held[DROP](until);
  }

  [SAVE](): unknown {
    return this.held[SAVE]();
  }
}
