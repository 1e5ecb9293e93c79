export const DAY_MS = 86_400_000;
/** The years 0 to 9999, which a `datetime` field can hold. */
export const [FIRST_TIME, END_TIME] = [Date.parse('0000-01-01T00:00Z'), Date.parse('+010000-01-01T00:00Z')];

export const MONTH_NAMES: readonly string[] =
  'January February March April May June July August September October November December'.split(' ');

const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Midnight UTC of a date from year 0 on, in epoch milliseconds, or NaN if there is no such date. */
export function startOfDay(year: number, month: number, day: number): number {
  if (!(year >= 0 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month))) return NaN;
  // Years that start in March end with their leap day. The extra 400 years keep the divisions positive.
  const years = (month > 2 ? year : year - 1) + 400;
  const months = month > 2 ? month - 3 : month + 9;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return (years * 365 + leapDays + (((153 * months + 2) / 5) | 0) + day - 865_566) * DAY_MS;
}

export function daysInMonth(year: number, month: number): number {
  return month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : MONTH_DAYS[month - 1];
}

/** `startOfDay` for any year. The calendar repeats every 400. */
export function utcDay(year: number, month: number, day: number): number {
  const cycles = Math.floor(year / 400);
  return startOfDay(year - cycles * 400, month, day) + cycles * 146_097 * DAY_MS;
}

/** Milliseconds since midnight UTC. */
export function timeOfDay(time: number): number {
  return time - Math.floor(time / DAY_MS) * DAY_MS;
}

const CACHED_DAYS = 4096;

/** Pairs of a day and its `civilDate`. No Date has the day that they start with. */
const civilDates = new Int32Array(2 * CACHED_DAYS).fill(-(2 ** 30));

/** Year, month and day, as `year << 9 | month << 5 | day`, with months from 0. */
export function civilDate(time: number): number {
  const day = Math.floor(time / DAY_MS) | 0;
  const slot = 2 * (day & (CACHED_DAYS - 1));
  if (civilDates[slot] !== day) {
    civilDates[slot] = day;
    civilDates[slot + 1] = civilDateOf(day);
  }
  return civilDates[slot + 1];
}

function civilDateOf(daysSince1970: number): number {
  // Counted in cycles of 400 years from 1 March of year 0, so that a leap day ends its year.
  const days = daysSince1970 + 719_468;
  const cycle = Math.floor(days / 146_097);
  const inCycle = (days - cycle * 146_097) | 0;
  const year = ((inCycle - ((inCycle / 1460) | 0) + ((inCycle / 36_524) | 0) - ((inCycle / 146_096) | 0)) / 365) | 0;
  const inYear = inCycle - (365 * year + (year >> 2) - ((year / 100) | 0));
  const month = ((5 * inYear + 2) / 153) | 0;
  const day = inYear - (((153 * month + 2) / 5) | 0) + 1;
  return ((cycle * 400 + year + (month < 10 ? 0 : 1)) << 9) | ((month < 10 ? month + 2 : month - 10) << 5) | day;
}

const ISO_TIME = /^\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z?)?$/;

/** Reads `2024-03-05`, `2024-03-05 14:00:00` or `2024-03-05T14:00:00.000Z` as epoch milliseconds. All else is NaN. */
export function isoTime(text: string): number {
  if (!ISO_TIME.test(text)) return NaN;
  const digit = (at: number): number => text.charCodeAt(at) - 48;
  const pair = (at: number): number => digit(at) * 10 + digit(at + 1);
  const day = startOfDay(pair(0) * 100 + pair(2), pair(5), pair(8));
  const seconds = text.length > 10 ? (pair(11) * 60 + pair(14)) * 60 + pair(17) : 0;
  return day + seconds * 1000 + (text.length > 20 ? pair(20) * 10 + digit(22) : 0);
}

/** The parts of a date as text, under the names that the date patterns give their groups. */
export type DateParts = Partial<
  Record<'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'half' | 'zone', string>
>;

/** The instant that the parts name, in epoch milliseconds, or NaN. */
export function timeOf(parts: DateParts): number {
  const [minute, second] = [Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  let hour = Number(parts.hour ?? 0);
  if (parts.half !== undefined) {
    if (hour < 1 || hour > 12) return NaN;
    hour = (hour % 12) + (parts.half.toUpperCase() === 'PM' ? 12 : 0);
  }
  if (hour > 23 || minute > 59 || second > 59) return NaN;
  const milliseconds = Number((parts.fraction ?? '').padEnd(3, '0').slice(0, 3));
  const day = startOfDay(yearOf(parts.year ?? ''), monthOf(parts.month ?? '1'), Number(parts.day ?? 1));
  return day + ((hour * 60 + minute - zoneMinutes(parts.zone)) * 60 + second) * 1000 + milliseconds;
}

function yearOf(text: string): number {
  const year = Number(text);
  return text.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

function monthOf(text: string): number {
  if (/^\d/.test(text)) return Number(text);
  const name = text.toLowerCase();
  return MONTH_NAMES.findIndex((month) => month.toLowerCase().startsWith(name)) + 1;
}

/** The offset in `+01:00`, `GMT-05` and the like, or NaN. */
export function zoneMinutes(zone: string | undefined): number {
  const offset = /([+-])(\d\d):?(\d\d)?$/.exec(zone ?? '');
  if (!offset) return 0;
  const [hours, minutes] = [Number(offset[2]), Number(offset[3] ?? 0)];
  return hours > 23 || minutes > 59 ? NaN : (offset[1] === '-' ? -1 : 1) * (hours * 60 + minutes);
}
