import { types } from 'node:util';
import { parseDuration } from '../base/quantity';
import { SOURCE, type Source, type SourceConnector } from '../plan/source';
import { Arguments } from '../transforms/arguments';
import { scriptSource, type Scene } from './script-source';

type Time = Date | number;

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
  readonly #last: Scene<T>;
  readonly #before: Script<T> | undefined;

  constructor(last: Scene<T>, before?: Script<T>) {
    this.#last = last;
    this.#before = before;
  }

  get [SOURCE](): SourceConnector<T> {
    const scenes = [this.#last];
    for (let script = this.#before; script; script = script.#before) scenes.push(script.#last);
    return scriptSource(scenes.reverse());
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

  #then(change: Partial<Scene<T>>): TestStream<T> {
    return new Script({ ...this.#last, elements: [], ...change }, this);
  }
}

function toTime(check: Arguments, time: unknown): number {
  const ms = types.isDate(time) ? time.getTime() : time;
  if (typeof ms === 'number' && Number.isFinite(ms)) return ms;
  throw check.mismatch('the time', 'a Date or epoch milliseconds', time);
}
