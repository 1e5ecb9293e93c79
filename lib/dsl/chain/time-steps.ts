import type { TimerFiring } from '../../plan/state';
import type { Dated } from '../../schema/values/temporal';
import { COLLECTION } from '../../transforms/collection-ref';
import { stateful } from '../../transforms/time/stateful';
import { changelog, window, withTimestamps, type Trigger, type Windows } from '../../transforms/time/window';
import type { PCollection } from '../collection';
import type { RoutingFn, StatefulFn, WithCallbacks } from '../state';
import type { AnyValue, Awaitable, Duration, NeedsPairs, Pair } from '../types/elements';
import type { DeadLetterOptions, NoSidesDeclared, StepFn, StepOptions } from '../types/step-options';
import { WholeSteps } from './whole-steps';

export interface TimestampOptions<T, Sides> extends StepOptions<T, Sides> {
  /** For an unbounded input: how far an element may be behind the latest before it, and still be on time. */
  readonly maxDelay?: Duration;
  /** For an unbounded input: how long a split may give nothing before it stops holding the watermark back. */
  readonly idleAfter?: Duration;
  /** How far ahead of the clock a timestamp may be. An element beyond that fails, and moves no watermark. */
  readonly maxAhead?: Duration;
}

export interface WindowOptions<T = unknown> extends DeadLetterOptions<T> {
  /** `afterWatermark()` by default. */
  readonly trigger?: Trigger;
  /**
   * Whether a pane has all of the window's elements so far, or, by default, only those since the last pane. A
   * `'retracting'` pane has all, and first takes back the panes that it replaces.
   */
  readonly panes?: 'accumulating' | 'discarding' | 'retracting';
  /** How far the watermark may be past a window's end before the window expires. 0 by default. */
  readonly allowedLateness?: Duration;
  /** A pane's timestamp: by default the window's last millisecond, or else that of one of its new elements. */
  readonly timestamps?: 'end' | 'earliest' | 'latest';
  /** Gives a last pane as a window expires, even if nothing is new. */
  readonly closingPane?: boolean;
}

/** What `window` returns. */
export interface WindowedCollection<out T> extends PCollection<T> {
  /** The elements that came after one of their windows had expired. They are in the global window. */
  tooLate(): PCollection<T>;
}

/** The methods of `PCollection` that deal in event time. */
export abstract class TimeSteps<out T> extends WholeSteps<T> {
  /**
   * Gives each element its event time: a Date, or epoch milliseconds. Holds nothing.
   * @example clicks.withTimestamps((click) => click.time, { maxDelay: '30s' })
   */
  withTimestamps<Sides = NoSidesDeclared>(
    fn: StepFn<T, Sides, Awaitable<Date | number | Dated>>,
    options?: TimestampOptions<T, Sides>,
  ): PCollection<T> {
    return this.derive(withTimestamps(this[COLLECTION], fn, options));
  }

  /**
   * Puts each element in windows, by its timestamp. Later steps that group, combine, join or sort do so for each
   * window. Holds nothing.
   * @example clicks.window(fixedWindows('1m'), { allowedLateness: '10m' }).count()
   */
  window(windows: Windows<T>, options?: WindowOptions<T>): WindowedCollection<T> {
    const [inTime, tooLate] = window(this[COLLECTION], windows, options);
    return Object.assign(this.derive<T>(inTime), { tooLate: () => this.derive<T>(tooLate) });
  }

  /**
   * Makes plain pairs of elements and their retractions, for a step or sink that cannot take those. Holds nothing.
   * @example sessions.changelog().write(jsonl('changes.jsonl'))
   */
  changelog(): PCollection<['add' | 'retract', T]> {
    return this.derive(changelog(this[COLLECTION]));
  }

  /**
   * A step with state and timers, and with several outputs, each with a name and a type.
   * @example
   * const { first, again } = orders.stateful({
   *   outputs: { first: output<Order>(), again: output<Order>() },
   *   state: { seen: state.set<string>() },
   *   process: ([, order], { state, emit }) => (state.seen.add(order.item) ? emit.first(order) : emit.again(order)),
   * });
   */
  stateful<P extends Pair, Outputs, State, TimerName extends string = never, Sides = NoSidesDeclared>(
    this: PCollection<P> | NeedsPairs,
    fn: RoutingFn<NoInfer<P>, State, TimerName, Sides, Outputs> & NoInfer<WithCallbacks<TimerName>>,
    options?: StepOptions<NoInfer<P | ([TimerName] extends [never] ? never : TimerFiring<P[0]>)>, Sides>,
  ): { -readonly [Name in keyof Outputs]: PCollection<Outputs[Name]> };
  /**
   * A step with state and timers for each key and window. Shuffles every pair; the state need not fit in memory.
   * @example
   * readings.stateful({
   *   state: { last: state.value<number>() },
   *   *process([sensor, value], { state }) {
   *     if (value !== state.last.get()) yield [sensor, value];
   *     state.last.set(value);
   *   },
   * });
   */
  stateful<
    P extends Pair,
    State,
    TimerName extends string = never,
    Sides = NoSidesDeclared,
    Out extends AnyValue = never,
    Timed extends AnyValue = never,
    Last extends AnyValue = never,
  >(
    this: PCollection<P> | NeedsPairs,
    fn: StatefulFn<NoInfer<P>, State, TimerName, Sides, Out, Timed, Last> & NoInfer<WithCallbacks<TimerName>>,
    options?: StepOptions<NoInfer<P | ([TimerName] extends [never] ? never : TimerFiring<P[0]>)>, Sides>,
  ): PCollection<Out | Timed | Last>;
  stateful(fn: unknown, options?: unknown): unknown {
    const { names, outputs } = stateful(this[COLLECTION], fn, options);
    return names
      ? Object.fromEntries(names.map((name, at) => [name, this.derive(outputs[at])]))
      : this.derive(outputs[0]);
  }
}
