import { AT_WATERMARK, type CalendarUnit, type Condition } from '../plan/windowing';
import { Arguments } from '../transforms/arguments';
import {
  CONDITION,
  readMilliseconds,
  TRIGGER,
  WINDOWS,
  type SimpleTrigger,
  type Trigger,
  type Windows,
} from '../transforms/time/window';
import type { Duration } from './types/elements';

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;
const UNITS: readonly CalendarUnit[] = ['day', 'week', 'month', 'quarter', 'year'];
const MOST_WINDOWS_EACH = 100_000;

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
  const check = new Arguments('fixedWindows');
  const sizeMs = readMilliseconds(check, size, 'the size', 1);
  return { [WINDOWS]: { kind: 'fixed', size: sizeMs, offset: readOffset(check, options) % sizeMs } };
}

/**
 * Windows of one size that overlap, so that an element is in `size / every` of them.
 * @example events.window(slidingWindows('1h', '5m'))
 */
export function slidingWindows(size: Duration, every: Duration, options?: OffsetOptions): Windows {
  const check = new Arguments('slidingWindows');
  const sizeMs = readMilliseconds(check, size, 'the size', 1);
  const everyMs = readMilliseconds(check, every, 'the second argument (how often a window starts)', 1);
  if (everyMs > sizeMs) {
    throw check.error(
      'the windows are shorter than the time between them, so elements in the gaps would be lost.\nGive the size first.',
    );
  }
  if (sizeMs / everyMs > MOST_WINDOWS_EACH) {
    throw check.error(
      `each element would be in more than ${MOST_WINDOWS_EACH} windows. A bare number is milliseconds.`,
    );
  }
  return { [WINDOWS]: { kind: 'sliding', size: sizeMs, every: everyMs, offset: readOffset(check, options) % everyMs } };
}

/**
 * For each key, runs of elements that are less than `gap` apart. A session ends `gap` after its last element.
 * @example clicksByUser.window(sessionWindows('30m'))
 */
export function sessionWindows(gap: Duration): Windows {
  return { [WINDOWS]: { kind: 'sessions', gap: readMilliseconds(new Arguments('sessionWindows'), gap, 'the gap', 1) } };
}

/**
 * The days, weeks, months, quarters or years of a time zone. A day has 23 or 25 hours when the clocks change.
 * @example sales.window(calendarWindows('day', { timeZone: 'America/New_York' }))
 */
export function calendarWindows(unit: CalendarUnit, options?: CalendarOptions): Windows {
  const check = new Arguments('calendarWindows');
  const { timeZone = 'UTC', weekStart = 'monday' } = check.options(options, ['timeZone', 'weekStart']);
  const known = UNITS.find((name) => name === unit);
  if (!known) throw check.mismatch('the unit', `one of ${UNITS.join(', ')}`, unit);
  const day = WEEKDAYS.findIndex((name) => name === weekStart);
  if (day < 0) throw check.mismatch('weekStart', "a day, such as 'sunday'", weekStart);
  return { [WINDOWS]: { kind: 'calendar', unit: known, timeZone: readZone(check, timeZone), weekStart: day } };
}

/**
 * One window for all time, which is where elements start.
 * @example scores.window(globalWindow(), { trigger: afterProcessingTime('10s'), panes: 'accumulating' })
 */
export function globalWindow(): Windows {
  return { [WINDOWS]: { kind: 'global' } };
}

/**
 * Fires as the watermark reaches the window's end, and by default for every late element. This is the default trigger.
 * @example afterWatermark({ early: afterProcessingTime('10s'), late: afterCount(10) })
 */
export function afterWatermark(options?: { readonly early?: SimpleTrigger; readonly late?: SimpleTrigger }): Trigger {
  const check = new Arguments('afterWatermark');
  const { early, late } = check.options(options, ['early', 'late']);
  if (CONDITION in Object(options)) throw check.error('name the trigger, as in afterWatermark({ early: trigger }).');
  return {
    [TRIGGER]: {
      ...AT_WATERMARK,
      ...(early !== undefined && { early: readCondition(check, early, 'early') }),
      ...(late !== undefined && { late: readCondition(check, late, 'late') }),
    },
  };
}

/** Fires whenever a key has at least this many new elements in the window. */
export function afterCount(count: number): SimpleTrigger {
  return simple({ count: new Arguments('afterCount').integer(count, 'the count', 1) });
}

/** Fires whenever the first of a key's new elements in the window has waited this long. */
export function afterProcessingTime(delay: Duration): SimpleTrigger {
  return simple({ delayMs: readMilliseconds(new Arguments('afterProcessingTime'), delay, 'the delay', 0) });
}

/**
 * Fires whenever one of the triggers would.
 * @example afterAny(afterCount(1000), afterProcessingTime('1m'))
 */
export function afterAny(...triggers: [SimpleTrigger, ...SimpleTrigger[]]): SimpleTrigger {
  const check = new Arguments('afterAny');
  const conditions = (triggers.length > 0 ? triggers : [undefined]).map((each) =>
    readCondition(check, each, 'each argument'),
  );
  const least = (name: keyof Condition): Condition => {
    const given = conditions.flatMap((condition) => condition[name] ?? []);
    return given.length > 0 ? { [name]: Math.min(...given) } : {};
  };
  return simple({ ...least('count'), ...least('delayMs') });
}

function readOffset(check: Arguments, options: unknown): number {
  return readMilliseconds(check, check.options(options, ['offset']).offset ?? 0, 'offset', 0);
}

function readZone(check: Arguments, value: unknown): string {
  const timeZone = check.name(value, 'timeZone');
  try {
    new Intl.DateTimeFormat('en-US', { timeZone });
    return timeZone;
  } catch {
    throw check.mismatch('timeZone', "the name of a zone, such as 'Europe/Paris'", value);
  }
}

function simple(condition: Condition): SimpleTrigger {
  return { [CONDITION]: condition, [TRIGGER]: { early: condition, onTime: false, late: condition } };
}

function readCondition(check: Arguments, value: unknown, what: string): Condition {
  const condition = (value as Partial<SimpleTrigger> | null | undefined)?.[CONDITION];
  if (!condition) throw check.mismatch(what, 'afterCount(n), afterProcessingTime(delay) or afterAny(...)', value);
  return condition;
}
