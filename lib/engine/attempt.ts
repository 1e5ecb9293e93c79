import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ClassCoder } from '../coders/coder';
import type { HandOver } from '../plan/element-fn';
import type { SourceReader } from '../plan/source';
import type { Wait } from '../plan/wait';
import { StampRegister } from './stamp-register';
import type { HotState } from './state/hot-state';
import type { Workspace } from './storage/workspace';
import type { Task, TaskResult } from './task';

const TURN_EVERY_MS = 20;

export interface AttemptSetting {
  readonly coders: readonly ClassCoder[];
  /** For spill files. */
  readonly scratchFolder: string;
  readonly signal: AbortSignal;
  readonly hotState: HotState;
  readonly catchUp?: () => Wait;
  readonly stamp?: StampRegister;
  readonly spilled?: (bytes: number) => void;
}

/** The state of the task that a stage's operators are running now. */
export class Attempt {
  readonly task: Task;
  readonly result: Omit<TaskResult, 'metrics'> = { shuffled: {}, stored: {}, parts: {}, tallies: {} };
  /** What each part of the stage that holds data may hold. */
  readonly workspace: Workspace;
  reader: SourceReader | undefined;
  handOver: HandOver | undefined;
  /** Set where the stage may stop early. It ends the input after the present record. */
  stopReading: (() => void) | undefined;
  /** The root sets it before it emits, if its elements have stamps. */
  readonly stamp: StampRegister;
  readonly signal: AbortSignal;
  readonly hotState: HotState;
  readonly #catchUp: (() => Wait) | undefined;
  #lastTurn = performance.now();

  constructor(task: Task, budgetBytes: number, setting: AttemptSetting) {
    const { coders, scratchFolder, signal, catchUp, stamp, spilled } = setting;
    let spills = 0;
    const tempPath = (): string => join(scratchFolder, `${task.attemptId}.spill-${spills++}`);
    this.task = task;
    this.workspace = { coders, budgetBytes, tempPath, spilled };
    this.signal = signal;
    this.hotState = setting.hotState;
    this.stamp = stamp ?? new StampRegister();
    this.#catchUp = catchUp;
  }

  pathFor(exchange: string): string {
    return join(this.task.folder, `${this.task.attemptId}.${exchange}`);
  }

  /** Now and then lets the event loop turn, so that a cancellation can arrive. */
  readonly checkIn = (): Wait => {
    this.signal.throwIfAborted();
    return performance.now() - this.#lastTurn < TURN_EVERY_MS ? undefined : this.#turn();
  };

  async #turn(): Promise<void> {
    await nextTurn();
    await this.#catchUp?.();
    this.#lastTurn = performance.now();
    this.signal.throwIfAborted();
  }
}
