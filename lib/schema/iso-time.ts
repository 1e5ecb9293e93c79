import { startOfDay as importedStartOfDay } from './calendar';

const startOfDay = importedStartOfDay;
const scratch = new Uint8Array(24);
const [ZERO, DASH, COLON, DOT, SPACE, T, Z] = [48, 45, 58, 46, 32, 84, 90];

/** Reads `2024-03-05`, `2024-03-05 14:00:00` or `2024-03-05T14:00:00.000Z` as epoch milliseconds. All else is NaN. */
export function isoTime(bytes: Uint8Array, start: number, end: number): number {
  if (end - start < 10 || bytes[start + 4] !== DASH || bytes[start + 7] !== DASH) return NaN;
  const year = twoDigits(bytes, start) * 100 + twoDigits(bytes, start + 2);
  const day = startOfDay(year, twoDigits(bytes, start + 5), twoDigits(bytes, start + 8));
  return end - start === 10 ? day : day + timeOfDay(bytes, start + 10, bytes[end - 1] === Z ? end - 1 : end);
}

/** `isoTime` for a string. */
export function isoTimeOfText(text: string): number {
  if (text.length > scratch.length) return NaN;
  for (let at = 0; at < text.length; at++) scratch[at] = Math.min(text.charCodeAt(at), 255);
  return isoTime(scratch, 0, text.length);
}

function timeOfDay(bytes: Uint8Array, start: number, end: number): number {
  const length = end - start;
  if ((length !== 9 && length !== 13) || (bytes[start] !== T && bytes[start] !== SPACE)) return NaN;
  if (bytes[start + 3] !== COLON || bytes[start + 6] !== COLON) return NaN;
  const hour = twoDigits(bytes, start + 1);
  const minute = twoDigits(bytes, start + 4);
  const second = twoDigits(bytes, start + 7);
  if ((hour | minute | second) < 0 || hour > 23 || minute > 59 || second > 59) return NaN;
  const time = ((hour * 60 + minute) * 60 + second) * 1000;
  if (length === 9) return time;
  const hundredths = twoDigits(bytes, start + 10);
  if (bytes[start + 9] !== DOT || hundredths < 0 || twoDigits(bytes, start + 11) < 0) return NaN;
  return time + hundredths * 10 + bytes[start + 12] - ZERO;
}

/** For other bytes it is so far below zero that any year made from it is too. */
function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : -10_000;
}
