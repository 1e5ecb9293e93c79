import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import type { Timer } from '../../plan/state';
import { preview } from '../failure';
import { notATime, toMilliseconds } from './stamping';

/** A processing-time timer's results have the timestamp of whatever set it. */
export type Alarm = readonly [time: number, timestamp: number];

export interface TimerOwner {
  readonly alarms: Record<string, Alarm | undefined>;
  readonly timestamp: number;
  readonly processingTime: number;
  check(): void;
}

export class KeyTimer implements Timer {
  readonly #owner: TimerOwner;
  readonly #name: string;
  readonly #isEventTime: boolean;

  constructor(owner: TimerOwner, name: string, isEventTime: boolean) {
    this.#owner = owner;
    this.#name = name;
    this.#isEventTime = isEventTime;
  }

  get time(): number | undefined {
    this.#owner.check();
    return this.#owner.alarms[this.#name]?.[0];
  }

  set(given: Date | number): void {
    const owner = this.#owner;
    owner.check();
    const time = toMilliseconds(given);
    if (Number.isNaN(time)) throw notATime(`The time of the timer "${this.#name}"`, given);
    owner.alarms[this.#name] = [time, this.#isEventTime ? time : owner.timestamp];
  }

  setAfter(duration: number | string): void {
    const delay = parseDuration(duration);
    if (delay === undefined) {
      throw new Fault(`A timer's delay must be milliseconds, or text such as '5s', but is ${preview(duration)}.`);
    }
    const now = this.#isEventTime ? this.#owner.timestamp : this.#owner.processingTime;
    if (now === -Infinity) {
      throw new Fault(`The timer "${this.#name}" counts from the element's timestamp, and there is none.`, {
        hint: 'Call withTimestamps before this step.',
      });
    }
    this.set(now + delay);
  }

  clear(): void {
    this.#owner.check();
    this.#owner.alarms[this.#name] = undefined;
  }
}
