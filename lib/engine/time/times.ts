import { Fault } from '../../base/fault';
import { END_OF_TIME, NO_TIMESTAMP } from '../../plan/stamp';
import type { Windowing } from '../../plan/windowing';
import { timeOfDated } from '../../schema/plain-object';
import { preview } from '../failure';

/** Leaves room for the longest window and lateness on either side. */
export const LATEST_TIME = END_OF_TIME / 2;

/** Whole milliseconds, or NaN for what is no time. */
export function toMilliseconds(time: unknown): number {
  const value = typeof time === 'number' ? time : timeOfDated(time);
  return typeof value === 'number' && Math.abs(value) <= END_OF_TIME ? Math.floor(value) : NaN;
}

/** For a time that is given to the timer or state of that name. */
export function checkedTime(time: unknown, what: string, name: string): number {
  const milliseconds = toMilliseconds(time);
  if (Number.isNaN(milliseconds)) throw notATime(`${what} "${name}"`, time);
  return milliseconds;
}

export function notATime(what: string, time: unknown): Fault {
  const isHuge = (typeof time === 'number' && Number.isFinite(time)) || typeof time === 'bigint';
  return new Fault(`${what} must be a valid Date or epoch milliseconds, but is ${preview(time)}.`, {
    hint: isHuge
      ? 'Convert it to milliseconds, as a number.'
      : 'Parse text with new Date(text), and handle what is missing.',
  });
}

/** Takes an element's timestamp into its group's. One that is behind the watermark can no longer hold that back. */
export function groupTime(
  { timestamps }: Windowing,
  watermark: number,
  sofar: number | undefined,
  time: number | undefined,
): number | undefined {
  if (!timestamps || time === undefined || time < watermark || time === NO_TIMESTAMP) return sofar;
  return timestamps === 'earliest' ? Math.min(sofar ?? time, time) : Math.max(sofar ?? time, time);
}
