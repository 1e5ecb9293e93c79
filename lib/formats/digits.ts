import { DAY_MS, END_TIME, FIRST_TIME } from '../schema/calendar';

/** Room for any number or date that these writers put. */
export const MAX_SCALAR_BYTES = 32;
const DAYS_BEFORE_EPOCH = 719_468;
const DAYS_IN_400_YEARS = 146_097;

/**
 * Writes a 32-bit integer or a number such as a price, as `String` would. Returns where it ends, or -1 for any
 * other number.
 */
export function putShortNumber(bytes: Uint8Array, at: number, value: number): number {
  const size = Math.abs(value);
  if (value < 0) bytes[at++] = 45;
  if ((size | 0) === size) return value === 0 && 1 / value < 0 ? -1 : putDigits(bytes, at, size | 0, 0);
  // A decimal this short that divides back to the number is also its shortest spelling.
  const cents = Math.round(size * 100);
  if (cents > 0x7fffffff || cents / 100 !== size) return -1;
  return (cents | 0) % 10 === 0 ? putDigits(bytes, at, (cents / 10) | 0, 1) : putDigits(bytes, at, cents | 0, 2);
}

/** Writes `whole` with a point before its last `decimals` digits. */
function putDigits(bytes: Uint8Array, start: number, whole: number, decimals: number): number {
  let count = 1;
  for (let limit = 10; count < 10 && whole >= limit; limit = (limit * 10) | 0) count++;
  const end = start + (decimals === 0 ? count : Math.max(count, decimals + 1) + 1);
  const point = decimals === 0 ? -1 : end - decimals - 1;
  for (let at = end - 1; at >= start; at--) {
    if (at === point) bytes[at--] = 46;
    const rest = (whole / 10) | 0;
    bytes[at] = 48 + whole - rest * 10;
    whole = rest;
  }
  return end;
}

/** Writes what `toISOString` would, several times faster. Returns where it ends, or -1 outside the years 1 to 9999. */
export function putIsoDate(bytes: Uint8Array, at: number, time: number): number {
  if (!(time >= FIRST_TIME + 366 * DAY_MS && time < END_TIME)) return -1;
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
