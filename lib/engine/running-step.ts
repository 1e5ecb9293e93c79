import { AsyncLocalStorage } from 'node:async_hooks';
import type { StepId } from '../plan/nodes';

export const NO_STEP = -1;

/** The step that the time goes to, where the thread that samples it can see it. */
export const stepNow = new Int32Array(new SharedArrayBuffer(4));

/** A class, because V8 does not inline the accessors of an object literal. */
class Running {
  readonly #stepNow = stepNow;
  #step = NO_STEP;

  get step(): StepId {
    return this.#step;
  }

  set step(step: StepId) {
    this.#step = this.#stepNow[0] = step;
  }
}

/** The step whose callback was entered last. Two stores for each call are all that naming and timing it cost. */
export const running = new Running();

// Slows every promise in the process once used, so it is kept for calls that overlap.
const overlapping = new AsyncLocalStorage<StepId>();

export function attribute<Result>(step: StepId, call: () => Result): Result {
  return overlapping.run(step, call);
}

/** Runs what follows as ordinary code again, though an attributed call led to it. */
export function unattributed<Result>(call: () => Result): Result {
  return overlapping.getStore() === undefined ? call() : overlapping.run(NO_STEP, call);
}

export function currentStep(): StepId | undefined {
  const attributed = overlapping.getStore() ?? NO_STEP;
  const step = attributed === NO_STEP ? running.step : attributed;
  return step === NO_STEP ? undefined : step;
}
