import { parseDuration } from '../base/quantity';
import { copyIfPossible } from '../coders/copy';
import { SOURCE, type Source, type SourceConnector, unboundedConnector } from '../plan/source';
import type { ReadOutcome, SourceWatcher, UnboundedConnector } from '../plan/unbounded-source';
import { timeOfDated } from '../schema/plain-object';
import type { Dated } from '../schema/values/temporal';
import { Arguments } from '../transforms/arguments';

type Time = Date | number | Dated;

/** A script of what a source does. Each call returns a longer script, and each of its steps is one round of the job. */
export interface TestStream<T> extends Source<T> {
  /** Elements whose timestamp is the watermark, or the clock until there is one. */
  add(...elements: T[]): TestStream<T>;
  /** Elements with a timestamp. One that is behind the watermark is late. */
  addAt(time: Time, ...elements: T[]): TestStream<T>;
  /** It then also holds for the times that `withTimestamps` gives, in place of `maxDelay`. */
  advanceWatermarkTo(time: Time): TestStream<T>;
  /** Moves processing time, which otherwise stands still. */
  advanceClockBy(duration: number | string): TestStream<T>;
}

/**
 * An unbounded source that does what its script says, and then ends. The clock starts at `clock`, or at 0.
 * @example testStream<string>().addAt(1000, 'a').advanceWatermarkTo(60_000).addAt(2000, 'late')
 */
export function testStream<T>(options?: { readonly clock?: Time }): TestStream<T> {
  const check = new Arguments('testStream');
  const clock = toTime(check, check.options(options, ['clock'], 'the argument').clock ?? 0);
  return new Script({ elements: [], timestamp: clock, watermark: -Infinity, clock });
}

export function isTestStream(value: unknown): value is TestStream<unknown> {
  return value instanceof Script;
}

export function streamOf<T>(elements: readonly T[]): TestStream<T> {
  return new Script({ elements, timestamp: 0, watermark: -Infinity, clock: 0 });
}

class Script<T> implements TestStream<T> {
  readonly #last: ScriptEvent<T>;
  readonly #before: Script<T> | undefined;

  constructor(last: ScriptEvent<T>, before?: Script<T>) {
    this.#last = last;
    this.#before = before;
  }

  get [SOURCE](): SourceConnector<T> {
    const events = [this.#last];
    for (let script = this.#before; script; script = script.#before) events.push(script.#last);
    return scriptSource(events.reverse());
  }

  add(...elements: T[]): TestStream<T> {
    const { watermark, clock } = this.#last;
    return this.#then({ elements, timestamp: watermark > -Infinity ? watermark : clock });
  }

  addAt(time: Time, ...elements: T[]): TestStream<T> {
    return this.#then({ elements, timestamp: toTime(new Arguments('addAt'), time) });
  }

  advanceWatermarkTo(time: Time): TestStream<T> {
    const check = new Arguments('advanceWatermarkTo');
    const watermark = toTime(check, time);
    if (watermark < this.#last.watermark)
      throw check.mismatch('the time', `at least the watermark, ${this.#last.watermark}`, time);
    return this.#then({ watermark });
  }

  advanceClockBy(duration: number | string): TestStream<T> {
    const ms = parseDuration(duration);
    if (ms === undefined)
      throw new Arguments('advanceClockBy').mismatch('the argument', "a duration, such as '5m'", duration);
    return this.#then({ clock: this.#last.clock + ms });
  }

  #then(change: Partial<ScriptEvent<T>>): TestStream<T> {
    return new Script({ ...this.#last, elements: [], ...change }, this);
  }
}

function toTime(check: Arguments, time: unknown): number {
  const ms = timeOfDated(time);
  if (typeof ms === 'number' && Number.isFinite(ms)) return ms;
  throw check.mismatch('the time', 'a Date or epoch milliseconds', time);
}

/** One step of a test stream, with the watermark and the clock as it leaves them. */
interface ScriptEvent<T> {
  readonly elements: readonly T[];
  readonly timestamp: number;
  readonly watermark: number;
  readonly clock: number;
}

/** Plays one event in each round. The offset is the event's index: a worker has the script from its own `build`. */
function scriptSource<T>(events: readonly ScriptEvent<T>[]): SourceConnector<T> {
  const after = (at: number): ReadOutcome<number> => ({
    offset: at + 1,
    status: 'more',
    watermark: events[at].watermark,
  });
  const connector: UnboundedConnector<T, null, number, true, number> = {
    dictatesWatermark: events.at(-1)!.watermark > -Infinity,
    async watch({ memory: hasBegun }): Promise<SourceWatcher<null, number, true, number>> {
      let clock = events[0].clock;
      return {
        discover: async () => ({
          splits: hasBegun ? [] : [{ id: 'script', split: null, offset: 0 }],
          memory: true,
          complete: true,
        }),
        async fetch(_, at): Promise<{ payload: number } | ReadOutcome<number>> {
          // The end has a round of its own, so that the last event does not close every window.
          if (at >= events.length) return { offset: at, status: 'ended', watermark: Infinity };
          ({ clock } = events[at]);
          return events[at].elements.length > 0 ? { payload: at } : after(at);
        },
        now: () => clock,
      };
    },
    open: () => ({
      async read({ stamp, emit }, _, at): Promise<ReadOutcome<number>> {
        stamp(events[at!].timestamp);
        for (const element of events[at!].elements) await emit(copyIfPossible(element, []) as T);
        return after(at!);
      },
    }),
  };
  return unboundedConnector({ label: 'testStream', address: 'testStream' }, connector);
}
