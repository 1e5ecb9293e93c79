import { parseDuration } from '../../base/quantity';
import type { Duration } from './options';

/** Decides when `endAfterIdle` has passed. A restart begins the wait again. */
export class IdleTimeout {
  readonly #afterMs: number;
  #since = performance.now();
  #quietPolls = 0;

  constructor(after: Duration | undefined) {
    this.#afterMs = parseDuration(after) ?? Infinity;
  }

  /** It takes two polls, since a long round can use up the time before its progress has been seen. */
  get hasExpired(): boolean {
    return this.#quietPolls >= 2;
  }

  sawProgress(): void {
    if (this.hasExpired) return;
    this.#since = performance.now();
    this.#quietPolls = 0;
  }

  polled(): void {
    if (performance.now() - this.#since >= this.#afterMs) this.#quietPolls++;
  }
}
