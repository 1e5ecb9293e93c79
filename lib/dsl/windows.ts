import type { CalendarUnit } from '../plan/windowing';
import {
  any,
  count as countTrigger,
  processingTime,
  watermark,
  type SimpleTrigger,
  type Trigger,
} from '../transforms/time/triggers';
import {
  calendar,
  fixed,
  global,
  sessions,
  sliding,
  type WEEKDAYS,
  type Windows,
} from '../transforms/time/window-shapes';
import type { Duration } from './types/elements';

export type { SimpleTrigger, Trigger, Windows };

export interface OffsetOptions {
  /** Windows start at multiples of their period since 1970 in UTC, plus this. */
  readonly offset?: Duration;
}

export interface CalendarOptions {
  /** An IANA name, such as `'Europe/Paris'`. UTC by default. */
  readonly timeZone?: string;
  /** Monday by default. */
  readonly weekStart?: (typeof WEEKDAYS)[number];
}

/**
 * Windows of one size, end to end.
 * @example events.window(fixedWindows('1m'))
 */
export function fixedWindows(size: Duration, options?: OffsetOptions): Windows {
  return fixed(size, options);
}

/**
 * Windows of one size that overlap, so that an element is in `size / every` of them.
 * @example events.window(slidingWindows('1h', '5m'))
 */
export function slidingWindows(size: Duration, every: Duration, options?: OffsetOptions): Windows {
  return sliding(size, every, options);
}

/**
 * For each key, runs of elements that are less than `gap` apart. A session ends `gap` after its last element.
 * @example clicksByUser.window(sessionWindows('30m'))
 */
export function sessionWindows(gap: Duration): Windows {
  return sessions(gap);
}

/**
 * The days, weeks, months, quarters or years of a time zone. A day has 23 or 25 hours when the clocks change.
 * @example sales.window(calendarWindows('day', { timeZone: 'America/New_York' }))
 */
export function calendarWindows(unit: CalendarUnit, options?: CalendarOptions): Windows {
  return calendar(unit, options);
}

/**
 * One window for all time, which is where elements start.
 * @example scores.window(globalWindow(), { trigger: afterProcessingTime('10s'), panes: 'accumulating' })
 */
export function globalWindow(): Windows {
  return global();
}

/**
 * Fires as the watermark reaches the window's end, and by default for every late element. This is the default trigger.
 * @example afterWatermark({ early: afterProcessingTime('10s'), late: afterCount(10) })
 */
export function afterWatermark(options?: { readonly early?: SimpleTrigger; readonly late?: SimpleTrigger }): Trigger {
  return watermark(options);
}

/** Fires whenever a key has at least this many new elements in the window. */
export function afterCount(count: number): SimpleTrigger {
  return countTrigger(count);
}

/** Fires whenever the first of a key's new elements in the window has waited this long. */
export function afterProcessingTime(delay: Duration): SimpleTrigger {
  return processingTime(delay);
}

/**
 * Fires whenever one of the triggers would.
 * @example afterAny(afterCount(1000), afterProcessingTime('1m'))
 */
export function afterAny(...triggers: [SimpleTrigger, ...SimpleTrigger[]]): SimpleTrigger {
  return any(triggers);
}
