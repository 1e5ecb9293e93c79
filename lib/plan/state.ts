import type { Dated } from '../schema/values/temporal';
import type { Coder } from '../coders/coder';
import type { CombineFn } from './combine-fn';
import type { Opaque } from './opaque';

/** One value. `get` gives the value itself, not a copy. */
export interface ValueState<T> {
  get(): T | undefined;
  set(value: T): void;
  clear(): void;
}

/** Values in the order of adding. It need not fit in memory, and iterating it gives copies. */
export interface BagState<T> extends Iterable<T> {
  readonly size: number;
  add(value: T): void;
  clear(): void;
}

/** A map that compares keys by value. It need not fit in memory, and holds and gives copies. */
export interface MapState<Key, Value> extends Iterable<[Key, Value]> {
  readonly size: number;
  get(key: Key): Value | undefined;
  has(key: Key): boolean;
  set(key: Key, value: Value): void;
  delete(key: Key): boolean;
  clear(): void;
}

/** Values that are compared as keys are, in the order of adding. It need not fit in memory, and gives copies. */
export interface SetState<T> extends Iterable<T> {
  readonly size: number;
  has(value: T): boolean;
  /** Returns whether the value is new. */
  add(value: T): boolean;
  delete(value: T): boolean;
  clear(): void;
}

/** Values in the order of their times. It need not fit in memory, and gives copies. A range holds `from` and not `to`. */
export interface OrderedListState<T> extends Iterable<[time: number, value: T]> {
  readonly size: number;
  add(time: Date | number | Dated, value: T): void;
  range(from: Date | number | Dated, to: Date | number | Dated): Iterable<[time: number, value: T]>;
  clearRange(from: Date | number | Dated, to: Date | number | Dated): void;
  clear(): void;
}

/** Values folded by a combiner. */
export interface CombiningState<In, Out> {
  add(value: In): void;
  /** Undefined while nothing has been added. */
  get(): Out | undefined;
  clear(): void;
}

export interface TimerOptions {
  /** That of the timer's results. Until it fires, it holds the watermark of later steps there. */
  readonly timestamp?: Date | number | Dated;
}

export interface DelayOptions extends TimerOptions {
  /** Rounds the time up to a multiple of this duration. */
  readonly alignTo?: number | string;
}

/** Each key and window has its own. Setting it again replaces the earlier time. */
export interface Timer {
  /** When it will fire, in epoch milliseconds, if it is set. */
  readonly time: number | undefined;
  set(time: Date | number | Dated, options?: TimerOptions): void;
  /** Counts from the element's timestamp for an event-time timer, and from now for a processing-time one. */
  setAfter(duration: number | string, options?: DelayOptions): void;
  clear(): void;
  /** Another timer with the same callback, one for each tag. They need not fit in memory. */
  tagged(tag: string): Timer;
}

/** What a timer's callback was called for. In dead letters, it stands for the element. */
export interface TimerFiring<Key = unknown> {
  readonly key: Key;
  /** The timer's name, or `onExpiry`. */
  readonly timer: string;
  readonly tag?: string;
}

/** What the context of a timer's callback has besides. */
export interface FiredTimer {
  /** Empty for the timer that was declared. */
  readonly tag: string;
  /** The time that the timer was set to. */
  readonly timerTime: number;
}

export const EXPIRY = 'onExpiry';

/** What the context of a stateful step has besides the usual. */
export interface KeyContext<Key = unknown, State = unknown, Timers = unknown> {
  readonly key: Key;
  readonly state: State;
  readonly timers: Timers;
  /** No element before this time is expected any more. It is Infinity once the input has ended. */
  readonly watermark: number;
  /** The job's clock, in epoch milliseconds. */
  readonly processingTime: number;
}

export type Slot = { readonly ttlMs?: number } & (
  | { readonly kind: 'value' | 'bag' | 'map' | 'set' | 'orderedList'; readonly coder?: Opaque<Coder<unknown>> }
  | { readonly kind: 'combining'; readonly fn: Opaque<CombineFn> }
);

export interface StateLayout {
  readonly slots: Readonly<Record<string, Slot>>;
  readonly timers: Readonly<Record<string, 'event' | 'processing'>>;
  readonly callsOnExpiry: boolean;
  readonly isTimeSorted: boolean;
}
