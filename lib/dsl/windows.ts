import { Opaque } from '../plan/opaque';
import type { Window } from '../plan/stamp';
import type { CalendarUnit } from '../plan/windowing';
import { Arguments } from '../transforms/arguments';
import { readMilliseconds, WINDOWS, type Windows } from '../transforms/time/window';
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

export interface WindowsDefinition<T> {
  /** Windows with one name count as the same, in a union, a join or a checkpoint. Put their parameters in it. */
  readonly name: string;
  /** The windows of an element: one, several or none. Each must end after the timestamp. */
  readonly assign: (timestamp: number, element: T) => Window | readonly Window[];
  /**
   * Which of a key's windows a grouping makes one: those that overlap, or each group that the function returns. That
   * gets the open windows in order of their start. A group becomes the shortest window that holds all of it.
   */
  readonly merge?: 'overlapping' | ((windows: readonly Window[]) => readonly (readonly Window[])[]);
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
 * Windows of your own.
 * @example
 * defineWindows({
 *   name: 'visits',
 *   assign: (time, click: Click) => ({ start: time, end: time + (click.isMobile ? 300_000 : 1_800_000) }),
 *   merge: 'overlapping',
 * })
 */
export function defineWindows<T = unknown>(definition: WindowsDefinition<T>): Windows<T> {
  const check = new Arguments('defineWindows');
  const given = check.options(definition, ['name', 'assign', 'merge'], 'the argument');
  const name = check.name(given.name, 'name');
  const assign = check.syncCallback(given.assign, 'assign');
  if (given.merge === undefined || given.merge === 'overlapping') {
    return {
      [WINDOWS]: {
        kind: 'custom',
        name,
        ...(given.merge && { merge: given.merge }),
        functions: new Opaque({ assign }),
      },
    };
  }
  if (typeof given.merge !== 'function') throw check.mismatch('merge', "'overlapping' or a function", given.merge);
  const merge = check.syncCallback(given.merge, 'merge');
  return { [WINDOWS]: { kind: 'custom', name, merge: 'function', functions: new Opaque({ assign, merge }) } };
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
