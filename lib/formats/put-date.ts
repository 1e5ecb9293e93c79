const DAY_MS = 86_400_000;
const [FIRST_TIME, END_TIME] = [Date.parse('0001-01-01T00:00Z'), Date.parse('+010000-01-01T00:00Z')];
const DAYS_BEFORE_EPOCH = 719_468;
const DAYS_IN_400_YEARS = 146_097;

/** Writes what `toISOString` would, several times faster. Returns where it ends, or -1 outside the years 1 to 9999. */
export function putIsoDate(bytes: Uint8Array, at: number, time: number): number {
  if (!(time >= FIRST_TIME && time < END_TIME)) return -1;
  const epochDays = Math.floor(time / DAY_MS) | 0;
  // Counted in years that start in March, and so end with their leap day.
  const quarterDays = (epochDays + DAYS_BEFORE_EPOCH) * 4 + 3;
  const century = (quarterDays / DAYS_IN_400_YEARS) | 0;
  const quarterDaysInCentury = (quarterDays % DAYS_IN_400_YEARS) | 3;
  const dayOfYear = (quarterDaysInCentury % 1461) >> 2;
  const months = ((5 * dayOfYear + 2) / 153) | 0;
  const year = century * 100 + ((quarterDaysInCentury / 1461) | 0) + (months > 9 ? 1 : 0);
  const milliseconds = (time - epochDays * DAY_MS) | 0;
  const seconds = (milliseconds / 1000) | 0;

  putPair(bytes, at, (year / 100) | 0, 0);
  putPair(bytes, at + 2, year % 100, 45);
  putPair(bytes, at + 5, months > 9 ? months - 9 : months + 3, 45);
  putPair(bytes, at + 8, dayOfYear - (((153 * months + 2) / 5) | 0) + 1, 84);
  putPair(bytes, at + 11, (seconds / 3600) | 0, 58);
  putPair(bytes, at + 14, ((seconds / 60) | 0) % 60, 58);
  putPair(bytes, at + 17, seconds % 60, 46);
  bytes[at + 20] = 48 + (((milliseconds % 1000) / 100) | 0);
  putPair(bytes, at + 21, milliseconds % 100, 90);
  return at + 24;
}

/** Two digits, and the character after them. */
function putPair(bytes: Uint8Array, at: number, value: number, next: number): void {
  bytes[at] = 48 + ((value / 10) | 0);
  bytes[at + 1] = 48 + (value % 10);
  bytes[at + 2] = next;
}
