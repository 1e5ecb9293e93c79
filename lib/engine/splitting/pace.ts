import { existsSync } from 'node:fs';
import type { Wait } from '../../plan/wait';
import type { Splitting } from '../task';

/** Shorter tasks are left alone, so that most jobs are cut the same way in every run. */
const LEAST_TASK_MS = 1000;
const LOOK_EVERY_MS = 100;
/** Below this, reading the input again or writing it out would cost too large a share of what splitting saves. */
const COSTLY_RECORD_MS = 0.02;
const COSTLY_SHARE = 0.8;
const MOST_STRIDE = 64;

/** Watches what a task's records cost in its steps, and says when the rest of them should go to idle workers. */
export class Pace {
  /** How many records to push before the next call of `shouldSplit`. */
  stride = 1;
  /** How many records make a task that is worth starting, at the latest pace. */
  recordsPerTask = Infinity;
  readonly #idleFlag: string;
  readonly #started = performance.now();
  #lastCall = this.#started;
  #lastLook = this.#started;
  #records = 0;
  #busyMs = 0;

  constructor({ idleFlag }: Splitting) {
    this.#idleFlag = idleFlag;
  }

  /** Pushes `count` of the stride's records. Only the time in here counts as that of the steps. */
  time(count: number, push: () => Wait): Wait {
    const start = performance.now();
    const weight = this.stride / count;
    const stop = (): void => void (this.#busyMs += (performance.now() - start) * weight);
    const wait = push();
    return wait ? wait.then(stop) : (stop(), undefined);
  }

  /** Call it after each stride. */
  shouldSplit(): boolean {
    const now = performance.now();
    const isSlow = now - this.#lastCall > this.stride * COSTLY_RECORD_MS;
    this.#records += this.stride;
    this.stride = isSlow ? 1 : Math.min(MOST_STRIDE, 2 * this.stride);
    this.#lastCall = now;
    const sinceLook = now - this.#lastLook;
    if (sinceLook < LOOK_EVERY_MS) return false;
    const isCostly = this.#busyMs >= Math.max(sinceLook * COSTLY_SHARE, this.#records * COSTLY_RECORD_MS);
    this.recordsPerTask = Math.ceil((this.#records * LEAST_TASK_MS) / sinceLook);
    this.#records = this.#busyMs = 0;
    this.#lastLook = now;
    return isCostly && this.#isWanted(now);
  }

  /** For work that is costly by its own account. It may be called as often as one likes. */
  isWanted(): boolean {
    const now = performance.now();
    if (now - this.#lastLook < LOOK_EVERY_MS) return false;
    this.#lastLook = now;
    return this.#isWanted(now);
  }

  /** A file, because a message could not reach a worker whose step never lets the event loop turn. */
  #isWanted(now: number): boolean {
    return now - this.#started >= LEAST_TASK_MS && existsSync(this.#idleFlag);
  }
}
