import { Worker } from 'node:worker_threads';
import type { StepId } from '../../plan/nodes';
import { stepNow } from '../running-step';

/** Later steps go unsampled. */
const MOST_STEPS = 4096;
const STOPPED = 0;

/** `pace[0]` is the time between samples. It varies a little, so as not to beat with a step's own rhythm. */
const SAMPLER = `
const { stepNow, pace, samples } = require('node:worker_threads').workerData;
Atomics.store(pace, 1, 1);
for (;;) {
  const ms = Atomics.load(pace, 0);
  if (Atomics.wait(pace, 0, ms, ms ? ms * (0.5 + Math.random()) : Infinity) !== 'timed-out') continue;
  const step = Atomics.load(stepNow, 0);
  if (step >= 0 && step < samples.length) Atomics.add(samples, step, 1);
}`;

/**
 * Finds where a stage's time goes without timing any element: steps write their id to shared memory as they are
 * entered, and a thread looks at it now and then. A step that awaits something is charged for the wait.
 */
export class StepClock {
  static #shared: StepClock | undefined;
  readonly #pace = new Int32Array(new SharedArrayBuffer(8));
  readonly #samples = new Int32Array(new SharedArrayBuffer(4 * MOST_STEPS));
  #thread: Worker | undefined;
  #users = 0;

  static get shared(): StepClock {
    return (this.#shared ??= new StepClock());
  }

  private constructor() {
    const workerData = { stepNow, pace: this.#pace, samples: this.#samples };
    try {
      // With no flags and no environment, it loads none of the host's preloads.
      this.#thread = new Worker(SAMPLER, { eval: true, workerData, execArgv: [], env: {} });
      this.#thread.on('error', () => (this.#thread = undefined)).unref();
    } catch {
      // Where threads are forbidden, steps have no times.
    }
  }

  async ready(): Promise<void> {
    while (this.#thread && Atomics.load(this.#pace, 1) === 0) await new Promise((next) => setTimeout(next, 2));
  }

  /** Samples until `stop`. */
  start(everyMs: number): void {
    if (this.#users++ === 0) this.#setPace(everyMs);
  }

  /** The result gives the samples that each of the steps has had since this call. */
  counter(steps: readonly StepId[]): () => [StepId, number][] {
    const count = (step: StepId): number => (step < MOST_STEPS ? Atomics.load(this.#samples, step) : 0);
    const before = steps.map(count);
    return () => steps.map((step, at) => [step, (count(step) - before[at]) | 0]);
  }

  stop(): void {
    if (--this.#users === 0) this.#setPace(STOPPED);
  }

  #setPace(everyMs: number): void {
    Atomics.store(this.#pace, 0, everyMs);
    Atomics.notify(this.#pace, 0);
  }
}
