import type { ReadLimit } from '../../plan/unbounded-source';

/** Long enough to make a round's fixed cost small, and short enough to stop or checkpoint promptly. */
const USUAL_ROUND_MS = 400;
const LONGEST_ROUND_MS = 10_000;
/** Small, since nothing is known yet of what an element costs. */
const FIRST_RECORDS = 64;
const MOST_RECORDS = 2 ** 20;
const BYTES_PER_RECORD = 64;
const LEAST_BYTES = 1024;
const MOST_BYTES = 32 * 2 ** 20;

/** Sizes a source's reads so that a round under backlog takes a steady time. This is the job's backpressure. */
export class Pace {
  #records = FIRST_RECORDS;
  #targetMs = USUAL_ROUND_MS;
  /** How long the round took that made the limit shrink. */
  #shrunkAfterMs: number | undefined;

  get limit(): ReadLimit {
    const records = Math.round(this.#records);
    return { records, bytes: Math.min(MOST_BYTES, Math.max(LEAST_BYTES, records * BYTES_PER_RECORD)) };
  }

  /** `full` says whether any of the round's reads stopped at the limit. */
  adjust(roundMs: number, full: boolean): void {
    const before = this.#shrunkAfterMs;
    this.#shrunkAfterMs = undefined;
    if (!full) {
      this.#targetMs = USUAL_ROUND_MS;
    } else if (roundMs < this.#targetMs) {
      this.#records = Math.min(MOST_RECORDS, this.#records * Math.min(4, this.#targetMs / roundMs));
    } else if (before !== undefined && roundMs > 0.8 * before) {
      // Reading less did not help, so the cost is the round's own, and only longer rounds spread it.
      this.#targetMs = Math.min(LONGEST_ROUND_MS, 2 * roundMs);
    } else if (roundMs > 2 * this.#targetMs) {
      this.#records = Math.max(1, this.#records / 2);
      this.#shrunkAfterMs = roundMs;
    }
  }
}
