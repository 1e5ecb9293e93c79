import { QueueFullError } from '../../base/errors';

/** Lets a bounded number of jobs run, and a bounded number wait their turn. */
export class Admission {
  readonly #maxRunning: number;
  readonly #maxWaiting: number;
  readonly #waiting = new Set<() => void>();
  readonly #whenEmpty: (() => void)[] = [];
  #running = 0;

  constructor(maxRunning: number, maxWaiting: number) {
    this.#maxRunning = maxRunning;
    this.#maxWaiting = maxWaiting;
  }

  get isEmpty(): boolean {
    return this.#running === 0;
  }

  async enter(signal: AbortSignal): Promise<void> {
    if (this.#running < this.#maxRunning) return void this.#running++;
    if (this.#waiting.size >= this.#maxWaiting) {
      throw new QueueFullError(
        `The pool is running ${this.#running} jobs and has ${this.#waiting.size} waiting, which is all that it allows.\n` +
          'Try again later, or raise maxQueuedJobs.',
      );
    }
    await new Promise<void>((resolve, reject) => {
      this.#waiting.add(resolve);
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason), { once: true });
    });
  }

  /** Hands the place to the job that has waited longest. */
  leave(): void {
    const [next] = this.#waiting;
    if (this.#waiting.delete(next)) next();
    else if (--this.#running === 0) this.#whenEmpty.splice(0).forEach((resolve) => resolve());
  }

  emptied(): Promise<void> {
    return this.isEmpty ? Promise.resolve() : new Promise((resolve) => this.#whenEmpty.push(resolve));
  }
}
