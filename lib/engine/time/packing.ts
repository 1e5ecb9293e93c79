import { ONLY_PANE, type Pane, type Stamp } from '../../plan/stamp';
import type { StampRegister } from '../stamp-register';
import { windowOf } from './assign';

/*
 * What a shuffle holds where its elements have windows:
 *
 *                                 key                  value
 *     groups                      [key, start, end]    value, or [accumulator, count] for a combine
 *     groups in merging windows   [key]                Contribution
 *     groups that note timestamps [key, start, end]    Contribution
 *       or take retractions
 *     windows stored together     [key]                Contribution, whose start and end may be those of a span
 *     keyedState                  [key, start, end]    Packed
 *     redistribute, awaitSides    key                  Packed
 */
export type WindowedKey = readonly [key: unknown, start: number, end: number];
/** A retraction has a `count` of -1. `time` is there only if the grouping needs it. */
export type Contribution = readonly [value: unknown, count: number, start: number, end: number, time?: number];

const TIMINGS = ['early', 'onTime', 'late'] as const;

/** A value with its stamp, as it is stored or shuffled. */
export type Packed = readonly [value: unknown, timestamp: number, start: number, end: number, pane: number];

export function pack(value: unknown, { timestamp, window, pane }: Stamp): Packed {
  return [value, timestamp, window.start, window.end, codeOf(pane)];
}

/** Sets the stamp, and gives the value. */
export function unpack(packed: Packed, stamp: StampRegister): unknown {
  stamp.timestamp = packed[1];
  moveTo(stamp, packed[2], packed[3]);
  if (codeOf(stamp.pane) !== packed[4]) stamp.pane = paneFrom(packed[4]);
  return packed[0];
}

export function moveTo(stamp: StampRegister, start: number, end: number): void {
  if (stamp.window.start !== start || stamp.window.end !== end) stamp.window = windowOf(start, end);
}

export function paneOf(timing: Pane['timing'], index: number, isLast: boolean): Pane {
  if (timing === 'onTime' && index === 0 && isLast) return ONLY_PANE;
  return Object.freeze({ timing, index, isFirst: index === 0, isLast });
}

export function retractionOf(pane: Pane): Pane {
  return Object.freeze({ ...pane, isRetraction: true });
}

export function codeOf({ timing, index, isLast, isRetraction }: Pane): number {
  const code = index * 8 + (timing === 'early' ? 0 : timing === 'onTime' ? 2 : 4) + Number(isLast);
  return isRetraction ? -1 - code : code;
}

export function paneFrom(code: number): Pane {
  if (code < 0) return retractionOf(paneFrom(-1 - code));
  return paneOf(TIMINGS[(code % 8) >> 1], Math.floor(code / 8), code % 2 === 1);
}
