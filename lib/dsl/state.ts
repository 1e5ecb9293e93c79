import type { Coder } from '../coders/coder';
import type { StepContext } from '../plan/context';
import type { BagState, CombiningState, KeyContext, MapState, Timer, ValueState } from '../plan/state';
import { STATE, TIMER, type StateSpec, type TimerSpec } from '../transforms/time/stateful';
import type { BuiltInCombiner, Combiner, Reducer } from './combiners';
import type { Awaitable, Elements, NeedsIterable, Pair } from './types/elements';

interface StateOptions<T> {
  /** For values that cannot be stored as they are. */
  readonly coder?: Coder<T>;
}

interface StateKinds {
  /** One value, which is read and written whole. */
  value<T>(options?: StateOptions<T>): StateSpec<ValueState<T>>;
  /** Values in the order of adding. Adding reads nothing. */
  bag<T>(options?: StateOptions<T>): StateSpec<BagState<T>>;
  /** Entries that are read and written one by one. */
  map<Key, Value>(options?: StateOptions<Value>): StateSpec<MapState<Key, Value>>;
  /** The result of any combiner that `combineByKey` takes. */
  combining<In, Out, Accumulator = unknown>(
    combiner: BuiltInCombiner<In, Out, unknown> | Combiner<In, Accumulator, Out>,
  ): StateSpec<CombiningState<In, Out>>;
  combining<T>(reduce: Reducer<T>): StateSpec<CombiningState<T, T>>;
}

/** Declares the state of a `stateful` step. */
export const state: StateKinds = {
  value: (argument) => ({ [STATE]: { kind: 'value', argument } }),
  bag: (argument) => ({ [STATE]: { kind: 'bag', argument } }),
  map: (argument) => ({ [STATE]: { kind: 'map', argument } }),
  combining: (argument: unknown) => ({ [STATE]: { kind: 'combining' as const, argument } }),
};

/** Declares the timers of a `stateful` step. */
export const timer = {
  /** Fires once the watermark has passed its time. */
  eventTime: (): TimerSpec => ({ [TIMER]: 'event' }),
  /** Fires once the clock has reached its time. */
  processingTime: (): TimerSpec => ({ [TIMER]: 'processing' }),
};

/** The context of a `stateful` step's callbacks. */
export interface StatefulContext<Key, State, TimerName extends string = never, Sides = unknown>
  extends StepContext<Sides>, KeyContext<Key, Readonly<State>, Readonly<Record<TimerName, Timer>>> {}

type Results<Out> = Awaitable<Elements<Out> | void> | NeedsIterable;

type Handler<Key, State, TimerName extends string, Sides, Out> = (
  context: NoInfer<StatefulContext<Key, State, TimerName, Sides>>,
) => Results<Out>;

/** What `stateful` takes. Each callback returns an iterable of results, as for `flatMap`, or nothing. */
export interface StatefulFn<P extends Pair, State, TimerName extends string, Sides, Out, Timed = Out, Last = Out> {
  readonly state?: { readonly [Name in keyof State]: StateSpec<State[Name]> };
  readonly timers?: Readonly<Record<TimerName, TimerSpec>>;
  readonly process: (element: P, context: NoInfer<StatefulContext<P[0], State, TimerName, Sides>>) => Results<Out>;
  /** One for each timer. */
  readonly onTimer?: Readonly<Record<TimerName, Handler<P[0], State, TimerName, Sides, Timed>>>;
  /** Called for each key as its window expires, or the input ends, before its state is dropped. */
  readonly onExpiry?: Handler<P[0], State, TimerName, Sides, Last>;
}

/** Timers make `onTimer` a must. */
export type WithCallbacks<TimerName> = [TimerName] extends [never] ? unknown : { readonly onTimer: object };
