import { copyValue } from '../../coders/copy';
import type { ClassCoder } from '../../coders/coder';
import type { Push } from '../../plan/element-fn';
import type { Pane, Window } from '../../plan/stamp';
import { merges, mergesByFunction, type CustomShape, type Windowing } from '../../plan/windowing';
import type { StampRegister } from '../stamp-register';
import type { Cell, Clock, SavedCell, Work } from '../state/cell';
import type { Space } from '../state/space';
import { windowOf, type Assign } from './assign';
import { mergeCustom, nameOf } from './custom-windows';
import { OpenWindow, type SavedWindow, type WindowSetting } from './open-window';
import { moveTo, retractionOf, type Contribution, type WindowedKey } from './packing';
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

export interface PaneSetting extends CellSetting, WindowSetting {
  readonly combines: boolean;
  readonly contents: OpenContents;
  /** Whether the shuffle has a `Contribution` for each value of a group. */
  readonly takesContributions: boolean;
  readonly takesRetractions: boolean;
  readonly retracts: boolean;
  /** Set if a cell has all the sliding windows of its key. */
  readonly spanAt?: Assign;
}

/** One window of one key or, for windows that merge and some that slide, all of them. */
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
    const { windowing, spanAt, takesRetractions, retracts } = this.#setting;
    const { shape, accumulating } = windowing;
    if (groups && spanAt) this.#takeSliding(groups[0] as Iterable<Contribution>, spanAt);
    else if (groups && shape.kind === 'custom' && mergesByFunction(windowing)) this.#takeCustom(groups, shape);
    else groups?.forEach((group, port) => this.#take(group, port));
    for (const window of this.#windows) {
      const { contents, hasExpired } = window;
      const pane = window.due();
      if (pane) {
        if (window.standing.length > 0) yield* this.#retract(window);
        const { start, end, timestamp } = window;
        this.#stampAs(start, end, timestamp, pane);
        const isGone = takesRetractions && contents.isEmpty;
        const shown = retracts && !hasExpired && !isGone ? contents.copy() : contents;
        const element = isGone ? NOTHING : shown.read(this.#ownKey(), accumulating && !hasExpired);
        const wait = element === NOTHING ? undefined : this.#setting.emit(element);
        if (wait) yield wait;
        shown.release();
        if (shown !== contents && element === NOTHING) shown.clear();
        else if (shown !== contents) window.standing = [{ contents: shown, timestamp, start, end, pane }];
        window.fired(element !== NOTHING);
      }
      if (hasExpired || (pane && !accumulating)) contents.clear();
      if (hasExpired) for (const standing of window.standing) standing.contents.clear();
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

  /** Gives again the panes that the next one replaces, as retractions. */
  *#retract(window: OpenWindow): Work {
    for (const { contents, start, end, timestamp, pane } of window.standing) {
      this.#stampAs(start, end, timestamp, retractionOf(pane));
      const wait = this.#setting.emit(contents.read(this.#ownKey(), false));
      if (wait) yield wait;
      contents.release();
      contents.clear();
    }
    window.standing = [];
  }

  #stampAs(start: number, end: number, timestamp: number, pane: Pane): void {
    const { stamp } = this.#setting;
    moveTo(stamp, start, end);
    stamp.timestamp = timestamp;
    stamp.pane = pane;
  }

  /** Later steps may change a key, so each pane needs its own. */
  #ownKey(): unknown {
    const { retracts, coders } = this.#setting;
    const [key] = this.#key;
    return typeof key === 'object' && (retracts || this.#windows.length > 1) ? copyValue(key, coders) : key;
  }

  #take(group: Iterable<unknown>, port: number, windowFor?: (start: number, end: number) => OpenWindow): void {
    const { windowing, clock, combines, takesContributions, stamp, tooLate } = this.#setting;
    const merging = merges(windowing);
    const isPart = takesContributions || combines;
    for (const entry of group) {
      const part = entry as Contribution;
      const count = isPart ? part[1] : 1;
      const time = takesContributions ? part[4] : undefined;
      const start = merging ? part[2] : this.#key[1];
      const end = merging ? part[3] : this.#key[2];
      if (end <= clock.expiredEnd) {
        tooLate(Math.abs(count));
        continue;
      }
      if (combines) moveTo(stamp, start, end);
      const window = merging
        ? (windowFor?.(start, end) ?? this.#sessionFor(start, end))
        : (this.#windows[0] ??= this.#open(start, end));
      window.contents.add(isPart ? part[0] : entry, port, count, time);
      window.noteElements(Math.abs(count), count > 0 ? time : undefined);
    }
  }

  /** Opens each window as it was assigned, and then asks the user's function which of them merge. */
  #takeCustom(groups: readonly Iterable<unknown>[], shape: CustomShape): void {
    const open = new Map(this.#windows.map((window) => [nameOf(window), window]));
    const windowFor = (start: number, end: number): OpenWindow => {
      const name = nameOf({ start, end });
      if (!open.has(name)) open.set(name, this.#open(start, end));
      return open.get(name)!;
    };
    groups.forEach((group, port) => this.#take(group, port, windowFor));
    if (open.size === this.#windows.length) return;
    const merged = new Map<string, OpenWindow>();
    for (const group of mergeCustom(shape, [...open.values()].sort(byStart))) {
      // One that holds all the others stays the window that it was.
      const [first, ...others] = group.sort((a, b) => a.start - b.start || b.end - a.end);
      if (!first) continue;
      for (const other of others) first.absorb(other);
      if (merged.has(nameOf(first))) merged.get(nameOf(first))!.absorb(first);
      else merged.set(nameOf(first), first);
    }
    this.#windows = [...merged.values()].sort(byStart);
  }

  #takeSliding(parts: Iterable<Contribution>, spanAt: Assign): void {
    const { clock, stamp, coders, tooLate } = this.#setting;
    const windows = this.#windows;
    for (const [accumulator, count, from, to, time] of parts) {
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
        windows[at].noteElements(count, time);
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
    const setting = this.#setting;
    return new OpenWindow(start, end, setting.contents(this.#key[0], saved?.[2], this.#space), setting, saved);
  }
}

function byStart(a: Window, b: Window): number {
  return a.start - b.start || a.end - b.end;
}
