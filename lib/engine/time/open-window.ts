import { END_OF_TIME, type Pane } from '../../plan/stamp';
import type { Condition, Windowing } from '../../plan/windowing';
import type { Clock } from '../state/cell';
import type { Contents } from './pane-contents';
import { paneOf } from './packing';

export type SavedWindow = readonly [
  start: number,
  end: number,
  contents: unknown,
  fresh: number,
  since: number,
  panes: number,
  isPast: boolean,
];

/** The watermark at which a window that ends then is dropped. */
export function expiryOf(end: number, latenessMs: number): number {
  return Math.min(end + latenessMs, END_OF_TIME);
}

/** One window of one key, which decides when it fires. */
export class OpenWindow {
  start: number;
  end: number;
  readonly contents: Contents;
  readonly #windowing: Windowing;
  readonly #clock: Clock;
  /** How many elements have come since the last pane, and at what processing time the first of them did. */
  #fresh = 0;
  #since = Infinity;
  #panes = 0;
  /** No pane can be on time any more. */
  #isPast: boolean;

  constructor(start: number, end: number, contents: Contents, windowing: Windowing, clock: Clock, saved?: SavedWindow) {
    this.start = start;
    this.end = end;
    this.contents = contents;
    this.#windowing = windowing;
    this.#clock = clock;
    this.#isPast = end <= clock.previous;
    if (!saved) return;
    this.#fresh = saved[3];
    this.#since = saved[4];
    this.#panes = saved[5];
    this.#isPast = saved[6];
  }

  get hasExpired(): boolean {
    return this.#clock.watermark >= expiryOf(this.end, this.#windowing.latenessMs);
  }

  get eventWake(): number {
    return this.#clock.watermark < this.end ? this.end : expiryOf(this.end, this.#windowing.latenessMs);
  }

  get processingWake(): number {
    return this.#since + (this.#condition?.delayMs ?? Infinity);
  }

  /** Elements that were on time, and have not fired although the window has ended, must not be late further on. */
  get hold(): number {
    return this.#clock.watermark >= this.end && !this.#isPast ? this.end - 1 : Infinity;
  }

  noteElements(count: number): void {
    this.#fresh += count;
    this.#since = Math.min(this.#since, Math.floor(this.#clock.processingTime));
  }

  /** A session that grows is a new window, whose panes count from 0. */
  stretch(start: number, end: number): void {
    if (start >= this.start && end <= this.end) return;
    this.start = Math.min(this.start, start);
    this.end = Math.max(this.end, end);
    this.#panes = 0;
    if (this.end > this.#clock.previous) this.#isPast = false;
  }

  absorb(later: OpenWindow): void {
    this.stretch(later.start, later.end);
    this.contents.absorb(later.contents);
    this.#fresh += later.#fresh;
    this.#since = Math.min(this.#since, later.#since);
    this.#isPast &&= later.#isPast;
  }

  /** The pane that is due, if one is. */
  due(): Pane | undefined {
    const { watermark, processingTime } = this.#clock;
    const hasEnded = watermark >= this.end;
    const isOnTime = hasEnded && !this.#isPast;
    const isMet = this.#fresh >= (this.#condition?.count ?? Infinity) || this.processingWake <= processingTime;
    const fires = (isOnTime && this.#windowing.firing.onTime) || (this.#fresh > 0 && (isMet || this.hasExpired));
    if (hasEnded && (fires || this.#fresh === 0)) this.#isPast = true;
    return fires ? paneOf(isOnTime ? 'onTime' : hasEnded ? 'late' : 'early', this.#panes, this.hasExpired) : undefined;
  }

  /** After a pane that was due. One with no element to give takes no index. */
  fired(wasEmitted: boolean): void {
    this.#fresh = 0;
    this.#since = Infinity;
    if (wasEmitted) this.#panes++;
  }

  save(): SavedWindow {
    return [this.start, this.end, this.contents.save(), this.#fresh, this.#since, this.#panes, this.#isPast];
  }

  get #condition(): Condition | undefined {
    const { early, late } = this.#windowing.firing;
    return this.#clock.watermark < this.end ? early : late;
  }
}
