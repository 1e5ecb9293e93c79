/** The span of event time that an element is grouped in, in epoch milliseconds. It holds `start`, but not `end`. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

/** One firing of a window, for one key. */
export interface Pane {
  /** Whether it fired before the watermark reached the window's end, as it did so, or afterwards. */
  readonly timing: 'early' | 'onTime' | 'late';
  /** Counts the firings of this key and window from 0. */
  readonly index: number;
  readonly isFirst: boolean;
  /** No firing can follow. A window may also expire with nothing new, and then has no such pane. */
  readonly isLast: boolean;
  /** Set if the element is being taken back. The rest of its stamp is then as it was the first time. */
  readonly isRetraction?: true;
}

/** Where an element stands in event time. */
export interface Stamp {
  /** Epoch milliseconds, or -Infinity for an element that has none. */
  readonly timestamp: number;
  readonly window: Window;
  readonly pane: Pane;
}

/** The range of a Date. */
export const END_OF_TIME = 8.64e15;
export const NO_TIMESTAMP = -Infinity;
export const GLOBAL_WINDOW: Window = Object.freeze({ start: -END_OF_TIME, end: END_OF_TIME });
/** The pane of an element that has not been grouped, and of every group in a bounded collection. */
export const ONLY_PANE: Pane = Object.freeze({ timing: 'onTime', index: 0, isFirst: true, isLast: true });
export const UNSTAMPED: Stamp = Object.freeze({ timestamp: NO_TIMESTAMP, window: GLOBAL_WINDOW, pane: ONLY_PANE });

export function isGlobal({ end }: Window): boolean {
  return end === END_OF_TIME;
}
