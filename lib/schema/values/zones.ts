import { DAY_MS } from '../calendar';

/** How many milliseconds a zone's clocks are ahead of UTC at a time. */
export type Offsets = (time: number) => number;

const MOST_REMEMBERED = 100_000;
const zones = new Map<string, Offsets>();

/** It throws a RangeError for a zone that is not known. */
export function offsetsIn(timeZone: string): Offsets {
  if (typeof timeZone !== 'string') throw new TypeError("A time zone is a name such as 'America/New_York'.");
  if (!zones.has(timeZone)) zones.set(timeZone, remembering(askIntl(timeZone)));
  return zones.get(timeZone)!;
}

/** The instant at which the clocks show this time: the earlier of two, and for one that they skip, as far past the gap. */
export function instantAt(wallTime: number, offsets: Offsets): number {
  const [before, after] = [offsets(wallTime - DAY_MS), offsets(wallTime + DAY_MS)];
  const isAfter = offsets(wallTime - before) !== before && offsets(wallTime - after) === after;
  return wallTime - (isAfter ? after : before);
}

/** Intl takes microseconds, so it is asked twice for a day, unless the offset changes during it. */
function remembering(offsets: Offsets): Offsets {
  const days = new Map<number, number>();
  const atMidnight = (day: number): number => {
    if (days.size > MOST_REMEMBERED) days.clear();
    return days.get(day) ?? days.set(day, offsets(day * DAY_MS)).get(day)!;
  };
  return (time) => {
    const day = Math.floor(time / DAY_MS);
    const offset = atMidnight(day);
    return offset === atMidnight(day + 1) ? offset : offsets(time);
  };
}

function askIntl(timeZone: string): Offsets {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(format.format(time)) ?? [];
    return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
}
