import type { WindowShape } from '../../plan/windowing';
import { offsetsIn } from '../../schema/values/zones';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
/** No zone has been further than this from UTC. */
const WIDEST_OFFSET = 17 * HOUR;
/** 1 January 1970 was a Thursday. */
const FIRST_WEEKDAY = 4;
const MONTHS = { month: 1, quarter: 3, year: 12 };
const MOST_REMEMBERED = 100_000;

type Shape = Extract<WindowShape, { kind: 'calendar' }>;

/** Numbers the periods of a calendar that has no zone. */
interface Periods {
  numberOf(wallTime: number): number;
  startOf(period: number): number;
}

/** Finds the period around a time. A period starts at the first instant at which the zone's clocks have reached it. */
export function calendar(shape: Shape): (time: number) => [start: number, end: number] {
  const periods = periodsOf(shape);
  const offsetAt = offsetsIn(shape.timeZone);
  const starts = new Map<number, number>();

  // Searching copes with a midnight that the clocks skip, or reach twice.
  function startOf(period: number): number {
    if (!starts.has(period)) {
      const wall = periods.startOf(period);
      let [before, reached] = [wall - WIDEST_OFFSET, wall + WIDEST_OFFSET];
      const guess = wall - offsetAt(before);
      const hasReached = (time: number): boolean => time + offsetAt(time) >= wall;
      if (hasReached(guess) && !hasReached(guess - 1)) [before, reached] = [guess - 1, guess];
      while (reached - before > 1) {
        const middle = before + Math.floor((reached - before) / 2);
        if (hasReached(middle)) reached = middle;
        else before = middle;
      }
      if (starts.size === MOST_REMEMBERED) starts.clear();
      starts.set(period, reached);
    }
    return starts.get(period)!;
  }

  return (time) => {
    let period = periods.numberOf(time);
    while (time < startOf(period)) period--;
    while (time >= startOf(period + 1)) period++;
    return [startOf(period), startOf(period + 1)];
  };
}

function periodsOf({ unit, weekStart }: Shape): Periods {
  if (unit === 'day' || unit === 'week') {
    const [length, origin] = unit === 'day' ? [DAY, 0] : [7 * DAY, (weekStart - FIRST_WEEKDAY) * DAY];
    return { numberOf: (time) => Math.floor((time - origin) / length), startOf: (period) => origin + period * length };
  }
  return {
    numberOf: (time): number => {
      const date = new Date(time);
      return Math.floor(((date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth()) / MONTHS[unit]);
    },
    startOf: (period) => Date.UTC(1970, period * MONTHS[unit]),
  };
}
