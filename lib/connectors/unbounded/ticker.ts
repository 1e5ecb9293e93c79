import { PipelineError } from '../../base/errors';
import { parseDuration } from '../../base/quantity';
import { checkOptions } from '../../formats/options';
import type { Source } from '../../plan/source';
import { COUNT } from '../option-rules';
import { defineUnboundedSource } from './define-unbounded-source';
import { type Duration, INTERVAL, TIME } from './options';

export interface TickerOptions {
  /** The time of the first tick. By default, when the job first starts. Ticks in the past come at once. */
  readonly start?: Date | number;
  /** Ends the source after so many ticks. */
  readonly count?: number;
}

/** The time of the next tick, and how many came before it. */
type Offset = [time: number, index: number];

const LONGEST_POLL_MS = 100;

/**
 * The time of each tick, at that time. A resumed job catches up on the ticks that it missed.
 *
 * @example
 * p.read(ticker('1m')).map(async () => (await fetch(url)).json());
 */
export function ticker(every: Duration, options: TickerOptions = {}): Source<Date> {
  if (every === undefined) throw new PipelineError("ticker() takes the time between two ticks, as in ticker('1s').");
  checkOptions('ticker', { interval: every }, { interval: INTERVAL });
  checkOptions('ticker', options, { start: TIME, count: COUNT });
  const everyMs = Math.round(parseDuration(every)!);
  const { start, count = Infinity } = options;
  return defineUnboundedSource<Date, null, Offset>({
    name: 'ticker',
    pollEvery: Math.min(everyMs, LONGEST_POLL_MS),
    fixedSplits: true,
    timestamp: (tick) => tick,
    split: () => [{ id: 'ticks', restriction: null, offset: [Number(start ?? Date.now()), 0] }],
    async read(_, [time, index], { emit, limit }) {
      const now = Date.now();
      for (const last = Math.min(count, index + limit.records); index < last && time <= now; index++, time += everyMs) {
        await emit(new Date(time));
      }
      return { offset: [time, index], ended: index >= count, watermark: Math.min(time, now) };
    },
  });
}
