import { END_OF_TIME, NO_TIMESTAMP, type Pane } from '../../plan/stamp';
import type { Windowing } from '../../plan/windowing';
import type { Clock } from '../state/cell';
import { codeOf, paneFrom, paneOf } from './packing';
import type { Contents } from './pane-contents';
import { groupTime } from './times';
import type { CompiledTrigger, Triggered } from './trigger';

export type SavedWindow = readonly [
  start: number,
  end: number,
  contents: unknown,
  fresh: number,
  since: number,
  panes: number,
  isPast: boolean,
  // The rest is left out where it would say nothing.
  time?: number,
  progress?: readonly number[],
  standing?: readonly SavedPane[],
];

type SavedPane = readonly [contents: unknown, timestamp: number, start: number, end: number, pane: number];

/** A pane that has fired, and that the next one will take back. */
export interface StandingPane {
  readonly contents: Contents;
  readonly timestamp: number;
  readonly start: number;
  readonly end: number;
  readonly pane: Pane;
}

export interface WindowSetting {
  readonly windowing: Windowing;
  readonly clock: Clock;
  readonly trigger: CompiledTrigger;
}

const NO_PANES: readonly StandingPane[] = [];

/** The watermark at which a window that ends then is dropped. */
export function expiryOf(end: number, latenessMs: number): number {
  return Math.min(end + latenessMs, END_OF_TIME);
}

/** The timestamp of what a window gives, by default. */
export function lastMomentOf(end: number): number {
  return end === END_OF_TIME ? NO_TIMESTAMP : end - 1;
}

/** One window of one key, which decides when it fires. */
export class OpenWindow implements Triggered {
  start: number;
  end: number;
  readonly contents: Contents;
  fresh = 0;
  since = Infinity;
  readonly progress: number[];
  /** More than one after windows have merged. */
  standing = NO_PANES;
  readonly #setting: WindowSetting;
  /** The elements of this round. The trigger hears of them once windows have merged. */
  #arrived = 0;
  #isNew: boolean;
  #panes = 0;
  /** No pane can be on time any more. */
  #isPast: boolean;
  /** The earliest or latest timestamp among the fresh elements, if the pane is to have that. */
  #time: number | undefined;

  constructor(start: number, end: number, contents: Contents, setting: WindowSetting, saved?: SavedWindow) {
    const { blank } = setting.trigger;
    this.start = start;
    this.end = end;
    this.contents = contents;
    this.#setting = setting;
    this.#isNew = !saved;
    this.#isPast = end <= setting.clock.previous;
    this.progress = blank.length === 0 ? blank : [...(saved?.[8] ?? blank)];
    if (!saved) return;
    this.fresh = saved[3];
    this.since = saved[4];
    this.#panes = saved[5];
    this.#isPast = saved[6];
    this.#time = saved[7];
    if (saved[9]) this.standing = saved[9].map((pane) => restorePane(pane, contents));
  }

  get now(): number {
    return this.#setting.clock.processingTime;
  }

  get hasEnded(): boolean {
    return this.#setting.clock.watermark >= this.end;
  }

  get isOnTime(): boolean {
    return this.hasEnded && !this.#isPast;
  }

  get hasExpired(): boolean {
    return this.#setting.clock.watermark >= this.#expiryOf(this.end);
  }

  /** Of the next pane. */
  get timestamp(): number {
    return this.#time === undefined ? lastMomentOf(this.end) : Math.min(this.#time, this.end - 1);
  }

  get eventWake(): number {
    return this.hasEnded ? this.#expiryOf(this.end) : this.end;
  }

  get processingWake(): number {
    return this.#setting.trigger.root.wake(this);
  }

  /** What elements that were on time have yet to cause must not be late further on. */
  get hold(): number {
    let hold = this.isOnTime || this.#time !== undefined ? this.timestamp : Infinity;
    for (const pane of this.standing) hold = Math.min(hold, this.#holdFor(pane));
    return hold;
  }

  noteElements(count: number, time: number | undefined): void {
    this.fresh += count;
    this.#arrived += count;
    this.since = Math.min(this.since, Math.floor(this.now));
    this.#time = groupTime(this.#setting.windowing, this.#setting.clock.previous, this.#time, time);
  }

  /** A session that grows is a new window, whose panes count from 0. */
  stretch(start: number, end: number): void {
    if (start >= this.start && end <= this.end) return;
    this.start = Math.min(this.start, start);
    this.end = Math.max(this.end, end);
    this.#panes = 0;
    if (this.end > this.#setting.clock.previous) this.#isPast = false;
  }

  absorb(later: OpenWindow): void {
    // A window that is new in this round has no progress, and must not set back one that has.
    if (this.#isNew) this.progress.splice(0, Infinity, ...later.progress);
    else if (!later.#isNew) this.#setting.trigger.merge(this.progress, later.progress);
    this.#isNew &&= later.#isNew;
    this.stretch(later.start, later.end);
    this.contents.absorb(later.contents);
    this.fresh += later.fresh;
    this.#arrived += later.#arrived;
    this.since = Math.min(this.since, later.since);
    this.#isPast &&= later.#isPast;
    this.#time = groupTime(this.#setting.windowing, -Infinity, this.#time, later.#time);
    if (later.standing.length > 0) this.standing = [...this.standing, ...later.standing];
  }

  /** Moves the trigger on, and gives the pane that is due, if one is. */
  due(): Pane | undefined {
    const { hasEnded, isOnTime, hasExpired, fresh } = this;
    // Every window of a bounded input ends here, whatever its trigger.
    if (hasExpired && fresh > 0) return paneOf(isOnTime ? 'onTime' : 'late', this.#panes, true);
    const { root } = this.#setting.trigger;
    if (this.#arrived > 0) root.add(this, this.#arrived);
    this.#arrived = 0;
    this.#isNew = false;
    const isReady = root.isReady(this);
    if (isReady) root.fire(this);
    const fires = (isReady && (fresh > 0 || isOnTime)) || (hasExpired && this.#setting.windowing.closingPane);
    if (hasEnded && (fires || fresh === 0)) this.#isPast = true;
    return fires ? paneOf(isOnTime ? 'onTime' : hasEnded ? 'late' : 'early', this.#panes, hasExpired) : undefined;
  }

  /** After a pane that was due. One with no element to give takes no index. */
  fired(wasEmitted: boolean): void {
    this.fresh = 0;
    this.since = Infinity;
    this.#time = undefined;
    if (wasEmitted) this.#panes++;
  }

  save(): SavedWindow {
    const { start, end, fresh, since, progress, standing } = this;
    const saved = [start, end, this.contents.save(), fresh, since, this.#panes, this.#isPast] as const;
    if (this.#time === undefined && progress.length === 0 && standing.length === 0) return saved;
    return [...saved, this.#time, progress, standing.map(savePane)];
  }

  /** A retraction has its pane's timestamp and window. It must be on time if it still can, and never too late. */
  #holdFor({ timestamp, end, pane }: StandingPane): number {
    if (end === END_OF_TIME) return Infinity;
    if (pane.timing === 'early' && !this.#isPast) return timestamp < this.end - 1 ? timestamp : Infinity;
    return end < this.end ? this.#expiryOf(end) - 1 : Infinity;
  }

  #expiryOf(end: number): number {
    return expiryOf(end, this.#setting.windowing.latenessMs);
  }
}

function savePane({ contents, timestamp, start, end, pane }: StandingPane): SavedPane {
  return [contents.save(), timestamp, start, end, codeOf(pane)];
}

function restorePane([saved, timestamp, start, end, code]: SavedPane, of: Contents): StandingPane {
  return { contents: of.restoreCopy(saved), timestamp, start, end, pane: paneFrom(code) };
}
