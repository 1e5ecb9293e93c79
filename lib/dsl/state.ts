import type { Coder } from '../coders/coder';
import type { StepContext } from '../plan/context';
import type {
  BagState,
  CombiningState,
  FiredTimer,
  KeyContext,
  MapState,
  OrderedListState,
  SetState,
  Timer,
  ValueState,
} from '../plan/state';
import { STATE, TIMER, type StateSpec, type TimerSpec } from '../transforms/time/stateful';
import type { BuiltInCombiner, Combiner, Reducer } from './combiners';
import type { Emitters, Output } from './do-fn';
import type { Awaitable, Duration, Elements, NeedsIterable, Pair } from './types/elements';

interface Lifetime {
  /** How long a value or an entry lives after its last write, in event time. */
  readonly ttl?: Duration;
}

interface StateOptions<T> extends Lifetime {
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
  /** Distinct values, which are read and written one by one. */
  set<T>(options?: Lifetime): StateSpec<SetState<T>>;
  /** Values that each have a time, and are read and cleared by ranges of it. */
  orderedList<T>(options?: StateOptions<T>): StateSpec<OrderedListState<T>>;
  /** The result of any combiner that `combineByKey` takes. */
  combining<In, Out, Accumulator = unknown>(
    combiner: BuiltInCombiner<In, Out, unknown> | Combiner<In, Accumulator, Out>,
    options?: Lifetime,
  ): StateSpec<CombiningState<In, Out>>;
  combining<T>(reduce: Reducer<T>, options?: Lifetime): StateSpec<CombiningState<T, T>>;
}

/** Declares the state of a `stateful` step. */
export const state: StateKinds = {
  value: (argument) => ({ [STATE]: { kind: 'value', argument } }),
  bag: (argument) => ({ [STATE]: { kind: 'bag', argument } }),
  map: (argument) => ({ [STATE]: { kind: 'map', argument } }),
  set: (argument) => ({ [STATE]: { kind: 'set', argument } }),
  orderedList: (argument) => ({ [STATE]: { kind: 'orderedList', argument } }),
  combining: (argument: unknown, options?: Lifetime) => ({
    [STATE]: { kind: 'combining' as const, argument, options },
  }),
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

/** The context of a timer's callback. */
export interface TimerContext<Key, State, TimerName extends string = never, Sides = unknown>
  extends StatefulContext<Key, State, TimerName, Sides>, FiredTimer {}

type Results<Out> = Awaitable<Elements<Out> | void> | NeedsIterable;

type Handler<Key, State, TimerName extends string, Sides, Out, More = unknown> = (
  context: NoInfer<StatefulContext<Key, State, TimerName, Sides> & More>,
) => Results<Out>;

/** What `stateful` takes. Each callback returns an iterable of results, as for `flatMap`, or nothing. */
export interface StatefulFn<P extends Pair, State, TimerName extends string, Sides, Out, Timed = Out, Last = Out> {
  readonly state?: { readonly [Name in keyof State]: StateSpec<State[Name]> };
  readonly timers?: Readonly<Record<TimerName, TimerSpec>>;
  readonly process: (element: P, context: NoInfer<StatefulContext<P[0], State, TimerName, Sides>>) => Results<Out>;
  /** One for each timer. */
  readonly onTimer?: Readonly<Record<TimerName, Handler<P[0], State, TimerName, Sides, Timed, FiredTimer>>>;
  /** Called for each key as its window expires, or the input ends, before its state is dropped. */
  readonly onExpiry?: Handler<P[0], State, TimerName, Sides, Last>;
  /** In a stream, holds each element back until the watermark shows that no earlier one can come. */
  readonly timeSorted?: boolean;
}

type Emitting<Context, Outputs> = NoInfer<Context & { readonly emit: Emitters<Outputs> }>;

/** What `stateful` takes for several outputs. Its callbacks give results through `emit`, as those of `route` do. */
export interface RoutingFn<P extends Pair, State, TimerName extends string, Sides, Outputs> extends Pick<
  StatefulFn<P, State, TimerName, Sides, never>,
  'timeSorted'
> {
  readonly outputs: { readonly [Name in keyof Outputs]: Output<Outputs[Name]> };
  readonly state?: { readonly [Name in keyof State]: StateSpec<State[Name]> };
  readonly timers?: Readonly<Record<TimerName, TimerSpec>>;
  readonly process: (
    element: P,
    context: Emitting<StatefulContext<P[0], State, TimerName, Sides>, Outputs>,
  ) => Awaitable<void>;
  readonly onTimer?: Readonly<
    Record<TimerName, (context: Emitting<TimerContext<P[0], State, TimerName, Sides>, Outputs>) => Awaitable<void>>
  >;
  readonly onExpiry?: (context: Emitting<StatefulContext<P[0], State, TimerName, Sides>, Outputs>) => Awaitable<void>;
}

/** Timers make `onTimer` a must. */
export type WithCallbacks<TimerName> = [TimerName] extends [never] ? unknown : { readonly onTimer: object };
