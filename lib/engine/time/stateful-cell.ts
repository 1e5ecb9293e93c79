import type { ClassCoder, Coder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { estimateBytes } from '../../coders/estimate';
import type { Group } from '../../coders/group';
import type { StepContext } from '../../plan/context';
import type { Push } from '../../plan/element-fn';
import { ONLY_PANE } from '../../plan/stamp';
import { EXPIRY, type FiredTimer, type KeyContext, type StateLayout } from '../../plan/state';
import type { Wait } from '../../plan/wait';
import type { Cell, SavedCell, Work } from '../state/cell';
import type { Space } from '../state/space';
import { StoredList, type SavedList } from '../state/stored-list';
import { Sorter } from '../storage/sorter';
import type { Workspace } from '../storage/workspace';
import { expiryOf, lastMomentOf } from './open-window';
import { moveTo, unpack, type Packed, type WindowedKey } from './packing';
import type { CellSetting } from './pane-cell';
import { DROP, OLDEST, openSlot, SAVE, usedTooLate, type OpenSlot, type SlotOwner } from './state-slots';
import { KeyTimer, TimerFamily, type SavedTags, type SetTimer, type TimerOwner } from './timers';

const CALLS_BETWEEN_CHECK_INS = 256;

export interface StatefulSetting extends CellSetting {
  readonly layout: StateLayout;
  readonly context: StepContext;
  readonly valueCoder: Coder<unknown> | undefined;
  /** For sorting a key's elements. */
  readonly workspace: Workspace;
  readonly emitTimer: Push;
  /** Makes the key's state that of the steps that the root feeds. */
  readonly enter: (key: KeyContext & FiredTimer) => void;
  readonly checkIn: () => Wait;
}

/** Version 0.1 stored the first two. */
type Saved = [
  slots: Record<string, unknown>,
  timers: Record<string, SetTimer | undefined>,
  tagged?: Record<string, SavedTags>,
  waiting?: SavedList,
];

/**
 * The state and timers of one key and window. A round's elements go in the order of their timestamps, each after the
 * timers before it that the round's watermark has passed. So a bounded input behaves as a stream that is in order.
 */
export class StatefulCell implements Cell, KeyContext, FiredTimer, SlotOwner, TimerOwner {
  readonly space: Space;
  readonly coders: readonly ClassCoder[];
  readonly context: StepContext;
  readonly processingTime: number;
  readonly state: Record<string, OpenSlot> = {};
  readonly timers: Record<string, KeyTimer> = {};
  watermark: number;
  eventTime = -Infinity;
  tag = '';
  timerTime = -Infinity;
  readonly #setting: StatefulSetting;
  readonly #key: WindowedKey;
  readonly #expiry: number;
  readonly #families: TimerFamily[] = [];
  #mortal: [slot: OpenSlot, ttlMs: number][] | undefined;
  /** For a time-sorted step: the elements that earlier ones may still come before. */
  readonly #waiting: StoredList | undefined;
  /** Such a step waits for late elements too, so its time is this far behind the watermark. */
  readonly #lagMs: number;
  /** The event time that the key has reached, by which state dies. */
  #now: number;
  #phase: 'open' | 'dropped' | 'over' = 'open';
  #calls = 0;

  constructor(setting: StatefulSetting, key: unknown, data: unknown, space: Space) {
    const { slots, timers, isTimeSorted } = setting.layout;
    const { clock, windowing } = setting;
    const saved = data as Saved | undefined;
    this.#setting = setting;
    this.#key = key as WindowedKey;
    this.#expiry = expiryOf(this.#key[2], windowing.latenessMs);
    this.space = space;
    this.coders = setting.coders;
    this.context = setting.context;
    this.processingTime = clock.processingTime;
    this.#lagMs = isTimeSorted ? windowing.latenessMs : 0;
    this.#now = this.watermark = isTimeSorted ? clock.expiredEnd : clock.previous;
    if (isTimeSorted) this.#waiting = new StoredList(space, saved?.[3]);
    for (const name in slots) {
      const { ttlMs } = slots[name];
      this.state[name] = openSlot(name, slots[name], saved?.[0][name], this);
      if (ttlMs !== undefined) (this.#mortal ??= []).push([this.state[name], ttlMs]);
    }
    for (const name in timers) {
      const family = new TimerFamily(name, timers[name] === 'event', space, saved?.[1][name], saved?.[2]?.[name]);
      this.#families.push(family);
      this.timers[name] = new KeyTimer(this, family);
    }
  }

  get key(): unknown {
    const [key] = this.#key;
    return typeof key === 'object' ? copyValue(key, this.coders) : key;
  }

  get timestamp(): number {
    return this.#setting.stamp.timestamp;
  }

  get writeTime(): number {
    return Math.max(this.eventTime, this.#now);
  }

  check(): void {
    if (this.#phase !== 'open') throw usedTooLate();
  }

  *run(groups: readonly Iterable<unknown>[] | undefined): Work {
    const { clock, stamp, valueCoder, emit, enter, tooLate, workspace } = this.#setting;
    const elements = (groups?.[0] ?? []) as Iterable<Packed>;
    if (this.#key[2] <= clock.expiredEnd) {
      this.#phase = 'dropped';
      return tooLate((elements as Group<Packed>).size);
    }
    const expires = clock.watermark >= this.#expiry;
    const from = this.watermark;
    const to = expires ? clock.watermark : Math.max(from, clock.watermark - this.#lagMs);
    const arrived = inOrderOfTime(elements, workspace);
    enter(this);
    if (this.#nextDue()) yield* this.#fireDue();
    for (const element of this.#waiting ? this.#release(arrived, from, to) : arrived) {
      this.watermark = Math.max(from, Math.min(element[1], to));
      if (this.#nextDue()) yield* this.#fireDue();
      this.#reach(this.watermark);
      this.eventTime = element[1];
      const value = unpack(element, stamp);
      const wait = emit([this.key, valueCoder ? valueCoder.decode(value) : value]) ?? this.#checkIn();
      if (wait) yield wait;
    }
    this.watermark = to;
    yield* this.#fireDue();
    if (expires) yield* this.#expire();
    else this.#reach(to);
  }

  save(): SavedCell | undefined {
    if (this.#phase !== 'open') return undefined;
    const data: Saved = [{}, {}];
    let isEmpty = true;
    for (const name in this.state) if ((data[0][name] = this.state[name][SAVE]()) !== undefined) isEmpty = false;
    // The first element or event-time timer that has yet to have its turn.
    let next = this.#waiting?.firstTime ?? Infinity;
    let [wake, processingWake, hold] = [next, Infinity, Infinity];
    for (const [slot, ttlMs] of this.#mortal ?? []) wake = Math.min(wake, slot[OLDEST]!() + ttlMs);
    this.#phase = 'over';
    for (const family of this.#families) {
      if (family.size === 0) continue;
      const { name, untagged, isEventTime, firstTime } = family;
      const tags = family.saveTags();
      isEmpty = false;
      data[1][name] = untagged;
      if (tags) (data[2] ??= {})[name] = tags;
      if (isEventTime) [next, wake] = [Math.min(next, firstTime), Math.min(wake, firstTime + 1)];
      else processingWake = Math.min(processingWake, firstTime);
      hold = Math.min(hold, family.hold);
    }
    if (this.#waiting?.size) data[3] = this.#waiting.save();
    else if (isEmpty && !this.#setting.layout.callsOnExpiry) return undefined;
    if (this.#lagMs > 0) hold = Math.min(hold, next);
    return { data, eventWake: Math.min(this.#expiry, wake + this.#lagMs), processingWake, hold };
  }

  /** Merges a round's elements with those that wait, as far as the time `to`. The rest wait on. */
  *#release(arrived: Iterable<Packed>, from: number, to: number): Generator<Packed> {
    const waiting = this.#waiting!;
    function* until(time: number): Generator<Packed> {
      if (waiting.firstTime > time) return;
      for (const [, element] of waiting.range(-Infinity, time + 1)) yield element as Packed;
      waiting.clearRange(-Infinity, time + 1);
    }
    for (const element of arrived) {
      const time = element[1];
      if (time < from) this.#setting.tooLate(1);
      else if (time > to) waiting.add(time, element);
      else {
        if (waiting.size > 0) yield* until(time);
        yield element;
      }
    }
    if (waiting.size > 0) yield* until(to);
  }

  /** Drops the state that has had its time to live. */
  #reach(time: number): void {
    if (!this.#mortal) return;
    const now = (this.#now = Math.max(this.#now, Math.min(time, this.#expiry - 1)));
    for (const [slot, ttlMs] of this.#mortal) if (slot[OLDEST]!() + ttlMs <= now) slot[DROP]!(now - ttlMs);
  }

  *#fireDue(): Work {
    for (let family; (family = this.#nextDue());) {
      const wait = this.#fire(family) ?? this.#checkIn();
      if (wait) yield wait;
    }
  }

  /** Timers that are still set fire now, each at most once, so that none is lost and none goes on for ever. */
  *#expire(): Work {
    for (const family of this.#families) family.close();
    for (let family; (family = this.#earliest(Infinity, Number.MAX_VALUE));) {
      const wait = this.#fire(family) ?? this.#checkIn();
      if (wait) yield wait;
    }
    if (this.#setting.layout.callsOnExpiry) {
      this.#reach(this.#expiry);
      const wait = this.#call(EXPIRY, '', (this.eventTime = lastMomentOf(this.#key[2])));
      if (wait) yield wait;
    }
    const dropped = this.#families.reduce((sum, { size }) => sum + size, 0);
    if (dropped > 0) this.context.metrics.counter('millrace.droppedTimers').inc(dropped);
    for (const family of this.#families) family.clear();
    for (const name in this.state) this.state[name].clear();
    this.#phase = 'over';
  }

  #nextDue(): TimerFamily | undefined {
    return this.#earliest(Math.min(this.watermark, this.#expiry), this.processingTime);
  }

  /** Event time goes before processing time, and of two timers with one time the one that was declared first. */
  #earliest(watermark: number, clock: number): TimerFamily | undefined {
    let best: TimerFamily | undefined;
    for (const family of this.#families) {
      const { firstTime, isEventTime } = family;
      if (isEventTime ? firstTime >= watermark : firstTime > clock) continue;
      if (!best || (isEventTime === best.isEventTime ? firstTime < best.firstTime : isEventTime)) best = family;
    }
    return best;
  }

  #fire(family: TimerFamily): Wait {
    const [tag, [time, timestamp]] = family.takeFirst();
    const last = this.#expiry - 1;
    this.timerTime = time;
    this.eventTime = Math.min(family.isEventTime ? time : timestamp, last);
    this.#reach(family.isEventTime ? time : this.#now);
    return this.#call(family.name, tag, Math.min(timestamp, last));
  }

  #call(timer: string, tag: string, timestamp: number): Wait {
    const { stamp, emitTimer } = this.#setting;
    moveTo(stamp, this.#key[1], this.#key[2]);
    stamp.timestamp = timestamp;
    stamp.pane = ONLY_PANE;
    this.tag = tag;
    return emitTimer(tag === '' ? { key: this.key, timer } : { key: this.key, timer, tag });
  }

  #checkIn(): Wait {
    return ++this.#calls % CALLS_BETWEEN_CHECK_INS === 0 ? this.#setting.checkIn() : undefined;
  }
}

function inOrderOfTime(elements: Iterable<Packed>, workspace: Workspace): Iterable<Packed> {
  const held: Packed[] = [];
  let bytes = 0;
  let sorter: Sorter | undefined;
  for (const element of elements) {
    if (sorter) sorter.add(element);
    else if (held.push(element) > 1 && (bytes += 128 + estimateBytes(element[0])) > workspace.budgetBytes / 2) {
      sorter = new Sorter(byTime as (a: unknown, b: unknown) => number, workspace);
      for (const earlier of held.splice(0)) sorter.add(earlier);
    }
  }
  return (sorter?.sorted() as Iterable<Packed> | undefined) ?? held.sort(byTime);
}

function byTime(a: Packed, b: Packed): number {
  return a[1] < b[1] ? -1 : a[1] > b[1] ? 1 : 0;
}
