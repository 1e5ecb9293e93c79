import type { ClassCoder, Coder } from '../../coders/coder';
import { copyValue } from '../../coders/copy';
import { estimateBytes } from '../../coders/estimate';
import type { Group } from '../../coders/group';
import type { StepContext } from '../../plan/context';
import type { Push } from '../../plan/element-fn';
import { ONLY_PANE } from '../../plan/stamp';
import { EXPIRY, type KeyContext, type StateLayout } from '../../plan/state';
import type { Wait } from '../../plan/wait';
import type { Cell, SavedCell, Work } from '../state/cell';
import type { Space } from '../state/space';
import { Sorter } from '../storage/sorter';
import type { Workspace } from '../storage/workspace';
import { expiryOf, lastMomentOf } from './open-window';
import { moveTo, unpack, type Packed, type WindowedKey } from './packing';
import type { CellSetting } from './pane-cell';
import {
  KeyTimer,
  openSlot,
  SAVE,
  usedTooLate,
  type OpenSlot,
  type SetTimer,
  type SlotOwner,
  type TimerOwner,
} from './state-slots';

const CALLS_BETWEEN_CHECK_INS = 256;

export interface StatefulSetting extends CellSetting {
  readonly layout: StateLayout;
  readonly context: StepContext;
  readonly valueCoder: Coder<unknown> | undefined;
  /** For sorting a key's elements. */
  readonly workspace: Workspace;
  readonly emitTimer: Push;
  /** Makes the key's state that of the steps that the root feeds. */
  readonly enter: (key: KeyContext) => void;
  readonly checkIn: () => Wait;
}

type Saved = [slots: Record<string, unknown>, alarms: Record<string, SetTimer | undefined>];

/**
 * The state and timers of one key and window. A round's elements go in the order of their timestamps, each after the
 * timers before it that the round's watermark has passed. So a bounded input behaves as a stream that is in order.
 */
export class StatefulCell implements Cell, KeyContext, SlotOwner, TimerOwner {
  readonly space: Space;
  readonly coders: readonly ClassCoder[];
  readonly context: StepContext;
  readonly processingTime: number;
  readonly state: Record<string, OpenSlot> = {};
  readonly timers: Record<string, KeyTimer> = {};
  readonly alarms: Record<string, SetTimer | undefined>;
  watermark: number;
  readonly #setting: StatefulSetting;
  readonly #key: WindowedKey;
  readonly #expiry: number;
  readonly #timerNames: readonly string[];
  #phase: 'open' | 'dropped' | 'over' = 'open';
  #calls = 0;

  constructor(setting: StatefulSetting, key: unknown, saved: unknown, space: Space) {
    const { slots, timers } = setting.layout;
    this.#setting = setting;
    this.#key = key as WindowedKey;
    this.#expiry = expiryOf(this.#key[2], setting.windowing.latenessMs);
    this.#timerNames = Object.keys(timers);
    this.space = space;
    this.coders = setting.coders;
    this.context = setting.context;
    this.processingTime = setting.clock.processingTime;
    this.watermark = setting.clock.previous;
    this.alarms = (saved as Saved | undefined)?.[1] ?? {};
    for (const name in slots) this.state[name] = openSlot(slots[name], (saved as Saved | undefined)?.[0][name], this);
    for (const name in timers) this.timers[name] = new KeyTimer(this, name, timers[name] === 'event');
  }

  get key(): unknown {
    const [key] = this.#key;
    return typeof key === 'object' ? copyValue(key, this.coders) : key;
  }

  get timestamp(): number {
    return this.#setting.stamp.timestamp;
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
    enter(this);
    if (this.#nextDue(clock.previous)) yield* this.#fireDue(clock.previous);
    for (const element of inOrderOfTime(elements, workspace)) {
      this.watermark = Math.max(clock.previous, Math.min(element[1], clock.watermark));
      if (this.#nextDue(this.watermark)) yield* this.#fireDue(this.watermark);
      const value = unpack(element, stamp);
      const wait = emit([this.key, valueCoder ? valueCoder.decode(value) : value]) ?? this.#checkIn();
      if (wait) yield wait;
    }
    this.watermark = clock.watermark;
    yield* this.#fireDue(clock.watermark);
    if (clock.watermark >= this.#expiry) yield* this.#expire();
  }

  save(): SavedCell | undefined {
    if (this.#phase !== 'open') return undefined;
    const slots: Record<string, unknown> = {};
    for (const name in this.state) slots[name] = this.state[name][SAVE]();
    this.#phase = 'over';
    let [eventWake, processingWake, hold] = [this.#expiry, Infinity, Infinity];
    let isEmpty = Object.values(slots).every((slot) => slot === undefined);
    for (const name of this.#timerNames) {
      const alarm = this.alarms[name];
      if (!alarm) continue;
      isEmpty = false;
      if (this.#isEventTime(name)) eventWake = Math.min(eventWake, alarm[0] + 1);
      else processingWake = Math.min(processingWake, alarm[0]);
      if (!this.#isEventTime(name) && alarm[1] > -Infinity) hold = Math.min(hold, alarm[1]);
    }
    if (isEmpty && !this.#setting.layout.callsOnExpiry) return undefined;
    return { data: [slots, this.alarms], eventWake, processingWake, hold };
  }

  *#fireDue(watermark: number): Work {
    for (let name; (name = this.#nextDue(watermark));) {
      const wait = this.#fire(name) ?? this.#checkIn();
      if (wait) yield wait;
    }
  }

  /** Timers that are still set fire now, each at most once, so that none is lost and none goes on for ever. */
  *#expire(): Work {
    const unfired = new Set(this.#timerNames);
    for (let name; (name = this.#earliest((timer) => unfired.has(timer)));) {
      unfired.delete(name);
      const wait = this.#fire(name);
      if (wait) yield wait;
    }
    const wait = this.#setting.layout.callsOnExpiry ? this.#call(EXPIRY, lastMomentOf(this.#key[2])) : undefined;
    if (wait) yield wait;
    const dropped = this.#timerNames.filter((name) => this.alarms[name]).length;
    if (dropped > 0) this.context.metrics.counter('millrace.droppedTimers').inc(dropped);
    for (const name in this.state) this.state[name].clear();
    this.#phase = 'over';
  }

  #nextDue(watermark: number): string | undefined {
    const passed = Math.min(watermark, this.#expiry);
    return this.#earliest((name, time) => (this.#isEventTime(name) ? time < passed : time <= this.processingTime));
  }

  /** Event time goes before processing time, and of two timers with one time the one that was declared first. */
  #earliest(qualifies: (name: string, time: number) => boolean): string | undefined {
    let best: string | undefined;
    for (const name of this.#timerNames) {
      const time = this.alarms[name]?.[0];
      if (time === undefined || !qualifies(name, time)) continue;
      const isAlike = best !== undefined && this.#isEventTime(name) === this.#isEventTime(best);
      if (best === undefined || (isAlike ? time < this.alarms[best]![0] : this.#isEventTime(name))) best = name;
    }
    return best;
  }

  #fire(name: string): Wait {
    const [, timestamp] = this.alarms[name]!;
    this.alarms[name] = undefined;
    return this.#call(name, Math.min(timestamp, this.#expiry - 1));
  }

  #call(timer: string, timestamp: number): Wait {
    const { stamp, emitTimer } = this.#setting;
    moveTo(stamp, this.#key[1], this.#key[2]);
    stamp.timestamp = timestamp;
    stamp.pane = ONLY_PANE;
    return emitTimer({ key: this.key, timer });
  }

  #isEventTime(name: string): boolean {
    return this.#setting.layout.timers[name] === 'event';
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
