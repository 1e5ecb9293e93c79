// Dates and times as ISO 8601 text. A moment is whole milliseconds since 1970, and the nanoseconds past them.
import { civilDate, DAY_MS, timeOfDay, utcDay, zoneMinutes } from '../calendar';

const DATE = String.raw`(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)`;
const TIME = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9})0*)?)?`;
const ISO = new RegExp(String.raw`^(?:${DATE}(?:$|[T ](?=\d)))?(?:${TIME}(Z|[+-]\d\d(?::?\d\d)?)?)?$`, 'i');

export interface IsoText {
  /** As the clock shows it, whatever the zone. */
  readonly milliseconds: number;
  readonly nanoseconds: number;
  readonly hasDate: boolean;
  readonly hasTime: boolean;
  readonly zone: string | undefined;
}

/** Reads a date, a time of day, or both. */
export function parseIso(text: string): IsoText | undefined {
  const match = ISO.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute = 0, second = 0, fraction = '', zone] = match;
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59 || Number.isNaN(zoneMinutes(zone))) return;
  const nanoseconds = Number(fraction.padEnd(9, '0'));
  const milliseconds =
    (year === undefined ? 0 : utcDay(Number(year), Number(month), Number(day))) +
    ((Number(hour ?? 0) * 60 + Number(minute)) * 60 + Number(second)) * 1000 +
    Math.floor(nanoseconds / 1e6);
  if (Number.isNaN(milliseconds)) return undefined;
  return { milliseconds, nanoseconds: nanoseconds % 1e6, hasDate: !!year, hasTime: !!hour, zone };
}

const pair = (value: number): string => (value < 10 ? `0${value}` : `${value}`);

export function isoDate(milliseconds: number): string {
  const date = civilDate(milliseconds);
  const year = date >> 9;
  const digits = String(Math.abs(year));
  const start = year >= 0 && year <= 9999 ? digits.padStart(4, '0') : (year < 0 ? '-' : '+') + digits.padStart(6, '0');
  return `${start}-${pair(((date >> 5) & 15) + 1)}-${pair(date & 31)}`;
}

/** With no zero at the end of its fraction, as Temporal prints it. */
export function isoClock(milliseconds: number, nanoseconds: number): string {
  const time = timeOfDay(milliseconds);
  const seconds = Math.floor(time / 1000);
  const clock = `${pair(Math.floor(time / (DAY_MS / 24)))}:${pair(Math.floor(seconds / 60) % 60)}:${pair(seconds % 60)}`;
  let [fraction, digits] = [(time % 1000) * 1e6 + nanoseconds, 9];
  if (fraction === 0) return clock;
  for (; fraction % 10 === 0; digits--) fraction /= 10;
  return `${clock}.${String(fraction).padStart(digits, '0')}`;
}
