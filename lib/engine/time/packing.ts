import { ONLY_PANE, type Pane, type Stamp } from '../../plan/stamp';
import type { StampRegister } from '../stamp-register';
import { windowOf } from './assign';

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
  if (codeOf(stamp.pane) !== packed[4]) {
    const code = packed[4];
    stamp.pane = paneOf(TIMINGS[(code % 8) >> 1], Math.floor(code / 8), code % 2 === 1);
  }
  return packed[0];
}

export function moveTo(stamp: StampRegister, start: number, end: number): void {
  if (stamp.window.start !== start || stamp.window.end !== end) stamp.window = windowOf(start, end);
}

export function paneOf(timing: Pane['timing'], index: number, isLast: boolean): Pane {
  if (timing === 'onTime' && index === 0 && isLast) return ONLY_PANE;
  return Object.freeze({ timing, index, isFirst: index === 0, isLast });
}

function codeOf({ timing, index, isLast }: Pane): number {
  return index * 8 + (timing === 'early' ? 0 : timing === 'onTime' ? 2 : 4) + Number(isLast);
}
