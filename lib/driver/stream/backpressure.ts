import type { ReadLimit } from '../../plan/unbounded-source';

/** Long enough to make a round's fixed cost small, and short enough to stop or checkpoint promptly. */
const USUAL_ROUND_MS = 400;
const LONGEST_ROUND_MS = 10_000;
/** On a cluster, where the fixed cost is large and varies, a round lasts this many times as long as the quickest. */
const CLUSTER_FACTOR = 6;
/** Small, since nothing is known yet of what an element costs. */
const FIRST: ReadLimit = { records: 64, bytes: 4096 };
const MOST: ReadLimit = { records: 2 ** 20, bytes: 32 * 2 ** 20 };

/** Sizes a source's reads so that a round under backlog takes a steady time. */
export class Backpressure {
  limit = FIRST;
  #targetMs = USUAL_ROUND_MS;
  /** How long the round took that made the limit shrink. */
  #shrunkAfterMs: number | undefined;
  readonly #isRemote: boolean;
  #quickestMs = Infinity;

  constructor(isRemote = false) {
    this.#isRemote = isRemote;
  }

  /** `records` is the most that a read gave which left more behind, or undefined if none did. */
  adjust(roundMs: number, records: number | undefined): void {
    const before = this.#shrunkAfterMs;
    const { limit } = this;
    this.#shrunkAfterMs = undefined;
    if (this.#isRemote && records !== undefined) {
      this.#quickestMs = Math.min(this.#quickestMs, roundMs);
      this.#targetMs = Math.max(USUAL_ROUND_MS, Math.min(LONGEST_ROUND_MS, CLUSTER_FACTOR * this.#quickestMs));
    }
    if (records === undefined) {
      this.#targetMs = USUAL_ROUND_MS;
    } else if (roundMs < this.#targetMs) {
      const room = this.#targetMs / roundMs;
      // A read that fell far short of the limit says nothing of what a full one costs.
      const proven = Math.max(limit.records, Math.min(records * room, 4 * limit.records));
      this.#set(proven, limit.bytes * Math.min(4, room));
    } else if (before !== undefined && roundMs > 0.8 * before) {
      // Reading less did not help, so the cost is the round's own, and only longer rounds spread it.
      this.#targetMs = Math.min(LONGEST_ROUND_MS, 2 * roundMs);
    } else if (roundMs > 2 * this.#targetMs) {
      this.#set(Math.min(records, limit.records) / 2, limit.bytes / 2);
      this.#shrunkAfterMs = roundMs;
    }
  }

  #set(records: number, bytes: number): void {
    const within = (value: number, most: number): number => Math.max(1, Math.min(most, Math.ceil(value)));
    this.limit = { records: within(records, MOST.records), bytes: within(bytes, MOST.bytes) };
  }
}
