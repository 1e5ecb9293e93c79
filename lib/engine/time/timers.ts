import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import type { DelayOptions, Timer, TimerOptions } from '../../plan/state';
import { preview } from '../failure';
import { NUMBER_BYTES, sortable } from '../state/run';
import { SortedEntries, type SavedEntries } from '../state/sorted-entries';
import type { Space } from '../state/space';
import { firstTimeOf } from '../state/stored-list';
import { StoredMap, type SavedMap } from '../state/stored-map';
import { checkedTime } from './times';

/** When it fires, and the timestamp of its results. */
export type SetTimer = readonly [time: number, timestamp: number];
export type SavedTags = readonly [timers: SavedMap, due: SavedEntries, holds: SavedEntries | undefined];

/** The tag of the timer that was declared. */
const UNTAGGED = '';

/** The timers with tags: by tag, by their time, and by the time at which they hold the watermark. */
interface Tagged {
  readonly timers: StoredMap;
  readonly due: SortedEntries;
  readonly holds: SortedEntries;
}

/** One declared timer of one key and window, with those that its tags make. They need not fit in memory. */
export class TimerFamily {
  readonly name: string;
  readonly isEventTime: boolean;
  untagged: SetTimer | undefined;
  readonly #space: Space;
  #tagged: Tagged | undefined;
  #isClosing = false;
  #hasFiredLast = false;

  constructor(name: string, isEventTime: boolean, space: Space, untagged?: SetTimer, tags?: SavedTags) {
    this.name = name;
    this.isEventTime = isEventTime;
    this.untagged = untagged;
    this.#space = space;
    if (tags) this.#open(tags);
  }

  get size(): number {
    return Number(this.untagged !== undefined) + (this.#tagged?.timers.size ?? 0);
  }

  /** Of the next to fire. */
  get firstTime(): number {
    return Math.min(this.#untaggedTime, this.#tagged ? firstTimeOf(this.#tagged.due) : Infinity);
  }

  get hold(): number {
    return Math.min(this.#holdOf(this.untagged), this.#tagged ? firstTimeOf(this.#tagged.holds) : Infinity);
  }

  get(tag: string): SetTimer | undefined {
    return tag === UNTAGGED ? this.untagged : (this.#tagged?.timers.get(tag) as SetTimer | undefined);
  }

  set(tag: string, timer: SetTimer | undefined): void {
    if (tag === UNTAGGED) return void (this.untagged = timer);
    const { timers, due, holds } = this.#tagged ?? this.#open();
    const [name, old] = [this.#space.codec.encodeKey(tag), this.get(tag)];
    const wasDue = old !== undefined && due.delete(sortable(old[0]) + name);
    if (this.#holdOf(old) < Infinity) holds.delete(sortable(old![1]) + name);
    if (!timer) return void timers.delete(tag);
    timers.set(tag, timer);
    if (wasDue || !this.#isClosing) due.add(sortable(timer[0]) + name, '');
    if (this.#holdOf(timer) < Infinity) holds.add(sortable(timer[1]) + name, '');
  }

  /** Unsets the next to fire. */
  takeFirst(): [tag: string, timer: SetTimer] {
    const isUntagged = this.#untaggedTime === this.firstTime;
    const tag = isUntagged
      ? UNTAGGED
      : (this.#space.codec.decodeKey(this.#tagged!.due.firstKey!.slice(NUMBER_BYTES)) as string);
    const timer = this.get(tag)!;
    this.#hasFiredLast ||= isUntagged && this.#isClosing;
    this.set(tag, undefined);
    return [tag, timer];
  }

  /** From now on each fires at most once, and no new tag does. */
  close(): void {
    this.#isClosing = true;
  }

  clear(): void {
    for (const part of Object.values(this.#tagged ?? {}) as { clear(): void }[]) part.clear();
  }

  saveTags(): SavedTags | undefined {
    const timers = this.#tagged?.timers.save();
    return timers && [timers, this.#tagged!.due.save()!, this.#tagged!.holds.save()];
  }

  get #untaggedTime(): number {
    return this.untagged && !this.#hasFiredLast ? this.untagged[0] : Infinity;
  }

  /** The watermark itself waits for an event-time timer's time. */
  #holdOf(timer: SetTimer | undefined): number {
    return timer && timer[1] > -Infinity && (!this.isEventTime || timer[1] < timer[0]) ? timer[1] : Infinity;
  }

  #open(saved?: SavedTags): Tagged {
    const space = this.#space;
    const [due, holds] = [new SortedEntries(space, saved?.[1]), new SortedEntries(space, saved?.[2])];
    return (this.#tagged = { timers: new StoredMap(space, saved?.[0]), due, holds });
  }
}

export interface TimerOwner {
  /** That of the call's results. */
  readonly timestamp: number;
  /** The same, or the time of the event-time timer that is firing. */
  readonly eventTime: number;
  readonly processingTime: number;
  check(): void;
}

/** What callbacks get for a timer. */
export class KeyTimer implements Timer {
  readonly #owner: TimerOwner;
  readonly #family: TimerFamily;
  readonly #tag: string;

  constructor(owner: TimerOwner, family: TimerFamily, tag = UNTAGGED) {
    this.#owner = owner;
    this.#family = family;
    this.#tag = tag;
  }

  get time(): number | undefined {
    this.#owner.check();
    return this.#family.get(this.#tag)?.[0];
  }

  tagged(tag: string): Timer {
    if (typeof tag !== 'string') throw new Fault(`A timer's tag must be a string, but is ${preview(tag)}.`);
    return new KeyTimer(this.#owner, this.#family, tag);
  }

  set(given: unknown, options?: TimerOptions): void {
    this.#owner.check();
    const time = checkedTime(given, 'The time of the timer', this.#family.name);
    this.#family.set(this.#tag, [time, this.#timestampFor(time, options?.timestamp)]);
  }

  setAfter(duration: number | string, options?: DelayOptions): void {
    const { name, isEventTime } = this.#family;
    const now = isEventTime ? this.#owner.eventTime : this.#owner.processingTime;
    const time = now + millisecondsIn(duration, 'delay');
    if (now === -Infinity) {
      throw new Fault(`The timer "${name}" counts from the element's timestamp, and there is none.`, {
        hint: 'Call withTimestamps before this step.',
      });
    }
    if (options?.alignTo === undefined) return this.set(time, options);
    const period = millisecondsIn(options.alignTo, 'alignTo');
    if (period < 1) throw new Fault(`A timer's alignTo must be at least 1 ms, but is ${preview(options.alignTo)}.`);
    // Adding 0 turns -0 into 0.
    this.set(Math.ceil(time / period) * period + 0, options);
  }

  clear(): void {
    this.#owner.check();
    this.#family.set(this.#tag, undefined);
  }

  #timestampFor(time: number, given: unknown): number {
    const { name, isEventTime } = this.#family;
    const earliest = this.#owner.timestamp;
    if (given === undefined) return isEventTime ? time : earliest;
    const timestamp = checkedTime(given, 'The timestamp of the timer', name);
    if (timestamp >= earliest && (!isEventTime || timestamp <= time)) return timestamp;
    const limit =
      timestamp < earliest ? `before that of the call that sets it, ${earliest}` : `after its time, ${time}`;
    throw new Fault(`The timestamp of the timer "${name}" is ${timestamp}, which is ${limit}.`, {
      hint:
        timestamp < earliest
          ? 'The watermark may have passed it. Set the timer in the call that has that timestamp.'
          : undefined,
    });
  }
}

function millisecondsIn(duration: number | string, what: string): number {
  const milliseconds = parseDuration(duration);
  if (milliseconds !== undefined) return milliseconds;
  throw new Fault(`A timer's ${what} must be milliseconds, or text such as '5s', but is ${preview(duration)}.`);
}
