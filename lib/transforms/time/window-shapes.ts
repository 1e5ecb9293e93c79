import type { CalendarUnit, WindowShape } from '../../plan/windowing';
import { Arguments } from '../arguments';

/** The key under which windows keep their workings, which are not public API. */
export const WINDOWS: unique symbol = Symbol.for('millrace.windows');

/** A way to put elements in windows, such as `fixedWindows('1m')`. */
export interface Windows {
  readonly [WINDOWS]: WindowShape;
}

export const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'] as const;
const UNITS: readonly CalendarUnit[] = ['day', 'week', 'month', 'quarter', 'year'];
/** About 30,000 years, which keeps every window within the range of a Date. */
const LONGEST_MS = 1e15;
const MOST_WINDOWS_EACH = 100_000;

export function readMilliseconds(check: Arguments, value: unknown, what: string, least: 0 | 1): number {
  const exact = check.duration(value, what);
  // Text such as '1.1s' is not exact in binary.
  const whole = Math.round(exact);
  if (Math.abs(exact - whole) < 1e-3 && whole >= least && whole <= LONGEST_MS) return whole;
  throw check.mismatch(what, `a whole number of milliseconds from ${least} to ${LONGEST_MS.toExponential()}`, value);
}

export function fixed(size: unknown, options: unknown): Windows {
  const check = new Arguments('fixedWindows');
  const sizeMs = readMilliseconds(check, size, 'the size', 1);
  return { [WINDOWS]: { kind: 'fixed', size: sizeMs, offset: readOffset(check, options) % sizeMs } };
}

export function sliding(size: unknown, every: unknown, options: unknown): Windows {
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

export function sessions(gap: unknown): Windows {
  return { [WINDOWS]: { kind: 'sessions', gap: readMilliseconds(new Arguments('sessionWindows'), gap, 'the gap', 1) } };
}

export function calendar(unit: unknown, options: unknown): Windows {
  const check = new Arguments('calendarWindows');
  const { timeZone = 'UTC', weekStart = 'monday' } = check.options(options, ['timeZone', 'weekStart']);
  const known = UNITS.find((name) => name === unit);
  if (!known) throw check.mismatch('the unit', `one of ${UNITS.join(', ')}`, unit);
  const day = WEEKDAYS.findIndex((name) => name === weekStart);
  if (day < 0) throw check.mismatch('weekStart', "a day, such as 'sunday'", weekStart);
  return { [WINDOWS]: { kind: 'calendar', unit: known, timeZone: readZone(check, timeZone), weekStart: day } };
}

export function global(): Windows {
  return { [WINDOWS]: { kind: 'global' } };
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
