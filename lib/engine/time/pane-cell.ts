import { copyValue } from '../../coders/copy';
import type { ClassCoder } from '../../coders/coder';
import type { Push } from '../../plan/element-fn';
import { END_OF_TIME, NO_TIMESTAMP } from '../../plan/stamp';
import { merges, type Windowing } from '../../plan/windowing';
import type { StampRegister } from '../stamp-register';
import type { Cell, Clock, SavedCell, Work } from '../state/cell';
import type { Space } from '../state/space';
import { windowOf, type Assign } from './assign';
import { OpenWindow, type SavedWindow } from './open-window';
import { moveTo, type Contribution, type WindowedKey } from './packing';
import { NOTHING, type OpenContents } from './pane-contents';

export interface CellSetting {
  readonly windowing: Windowing;
  readonly clock: Clock;
  readonly stamp: StampRegister;
  readonly coders: readonly ClassCoder[];
  readonly emit: Push;
  /** Counts elements that passed `window` in time, and whose window has expired even so. */
  readonly tooLate: (count: number) => void;
}

export interface PaneSetting extends CellSetting {
  readonly combines: boolean;
  readonly contents: OpenContents;
  /** Set if a cell has all the sliding windows of its key. */
  readonly spanAt?: Assign;
}

/** The timestamp of what a window gives. */
export function lastMomentOf(end: number): number {
  return end === END_OF_TIME ? NO_TIMESTAMP : end - 1;
}

/** One window of one key or, for sessions and some sliding windows, all of them. */
export class PaneCell implements Cell {
  readonly #setting: PaneSetting;
  readonly #key: WindowedKey;
  readonly #space: Space;
  /** In order. */
  #windows: OpenWindow[];

  constructor(setting: PaneSetting, key: unknown, saved: unknown, space: Space) {
    this.#setting = setting;
    this.#key = key as WindowedKey;
    this.#space = space;
    this.#windows =
      (saved as SavedWindow[] | undefined)?.map((window) => this.#open(window[0], window[1], window)) ?? [];
  }

  *run(groups: readonly Iterable<unknown>[] | undefined): Work {
    const { windowing, stamp, emit, coders } = this.#setting;
    if (groups && this.#setting.spanAt) this.#takeSliding(groups[0] as Iterable<Contribution>, this.#setting.spanAt);
    else groups?.forEach((group, port) => this.#take(group, port));
    for (const window of this.#windows) {
      const { contents, start, end, hasExpired } = window;
      const pane = window.due();
      if (pane) {
        moveTo(stamp, start, end);
        stamp.timestamp = lastMomentOf(end);
        stamp.pane = pane;
        const [key] = this.#key;
        const ownKey = typeof key === 'object' && this.#windows.length > 1 ? copyValue(key, coders) : key;
        const element = contents.read(ownKey, windowing.accumulating && !hasExpired);
        const wait = element === NOTHING ? undefined : emit(element);
        if (wait) yield wait;
        contents.release();
        window.fired(element !== NOTHING);
      }
      if (hasExpired || (pane && !windowing.accumulating)) contents.clear();
    }
  }

  save(): SavedCell | undefined {
    const windows = this.#windows.filter((window) => !window.hasExpired);
    if (windows.length === 0) return undefined;
    let eventWake = Infinity;
    let processingWake = Infinity;
    let hold = Infinity;
    for (const window of windows) {
      eventWake = Math.min(eventWake, window.eventWake);
      processingWake = Math.min(processingWake, window.processingWake);
      hold = Math.min(hold, window.hold);
    }
    return { data: windows.map((window) => window.save()), eventWake, processingWake, hold };
  }

  #take(group: Iterable<unknown>, port: number): void {
    const { windowing, clock, combines, stamp, tooLate } = this.#setting;
    const merging = merges(windowing);
    for (const entry of group) {
      const part = entry as Contribution;
      const count = merging || combines ? part[1] : 1;
      const start = merging ? part[2] : this.#key[1];
      const end = merging ? part[3] : this.#key[2];
      if (end <= clock.expiredEnd) {
        tooLate(count);
        continue;
      }
      if (combines) moveTo(stamp, start, end);
      const window = merging ? this.#sessionFor(start, end) : (this.#windows[0] ??= this.#open(start, end));
      window.contents.add(merging || combines ? part[0] : entry, port);
      window.noteElements(count);
    }
  }

  #takeSliding(parts: Iterable<Contribution>, spanAt: Assign): void {
    const { clock, stamp, coders, tooLate } = this.#setting;
    const windows = this.#windows;
    for (const [accumulator, count, from, to] of parts) {
      const spanned = spanAt(from).windows;
      const isWindow = to - from === spanned[0].end - spanned[0].start;
      const targets = isWindow ? [windowOf(from, to)] : spanned;
      // `window` has counted an element that misses only some of its windows.
      if (targets.at(-1)!.end <= clock.expiredEnd) tooLate(count);
      for (const target of targets) {
        const { start, end } = target;
        if (end <= clock.expiredEnd) continue;
        const at = this.#firstEndingAfter(end - 1);
        if (windows[at]?.end !== end) windows.splice(at, 0, this.#open(start, end));
        stamp.window = target;
        windows[at].contents.add(isWindow ? accumulator : copyValue(accumulator, coders), 0);
        windows[at].noteElements(count);
      }
    }
  }

  #firstEndingAfter(time: number): number {
    let low = 0;
    for (let high = this.#windows.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.#windows[middle].end <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Merges the sessions that overlap with this one. Those that only touch it stay apart. */
  #sessionFor(start: number, end: number): OpenWindow {
    const windows = this.#windows;
    const first = this.#firstEndingAfter(start);
    if (first === windows.length || windows[first].start >= end) {
      windows.splice(first, 0, this.#open(start, end));
      return windows[first];
    }
    let next = first + 1;
    while (next < windows.length && windows[next].start < end) windows[first].absorb(windows[next++]);
    if (next > first + 1) windows.splice(first + 1, next - first - 1);
    windows[first].stretch(start, end);
    return windows[first];
  }

  #open(start: number, end: number, saved?: SavedWindow): OpenWindow {
    const { contents, windowing, clock } = this.#setting;
    return new OpenWindow(start, end, contents(this.#key[0], saved?.[2], this.#space), windowing, clock, saved);
  }
}
