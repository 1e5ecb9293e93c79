import type { ClassCoder } from '../../coders/coder';
import { hashKey } from '../../coders/key-encoder';
import type { SampledKey } from './statistics';

const KEYS_KEPT = 64;
const KEYS_REPORTED = 8;
/** Every element is sampled with the same chance, or tasks of different lengths could not be added up. */
const MEAN_GAP = 32;

/** Finds the commonest keys in a random sample, in fixed space: the summary of Misra and Gries. */
export class KeySampler {
  /** Elements until the next that is sampled. */
  countdown = gap();
  readonly #coders: readonly ClassCoder[];
  readonly #show: ((key: unknown) => string) | undefined;
  readonly #counts = new Map<number, { count: number; shown?: string }>();
  #sampled = 0;

  constructor(coders: readonly ClassCoder[], show: ((key: unknown) => string) | undefined) {
    this.#coders = coders;
    this.#show = show;
  }

  add(key: unknown): void {
    this.countdown = gap();
    let hash: number;
    try {
      hash = hashKey(key, 0, this.#coders);
    } catch {
      // The shuffle is about to say what is wrong with it.
      return;
    }
    this.#sampled++;
    const known = this.#counts.get(hash);
    if (known) {
      known.count++;
      known.shown ??= this.#show?.(key);
    } else if (this.#counts.size < KEYS_KEPT) {
      // Printing is slow, so it waits for a key to repeat, unless the task may be too short for that.
      this.#counts.set(hash, { count: 1, shown: this.#sampled <= KEYS_REPORTED ? this.#show?.(key) : undefined });
    } else this.#counts.forEach((entry, other) => --entry.count === 0 && this.#counts.delete(other));
  }

  get summary(): { sampled: number; keys: SampledKey[] } {
    const keys = [...this.#counts].map(([hash, entry]) => ({ hash, ...entry }));
    return { sampled: this.#sampled, keys: keys.sort((a, b) => b.count - a.count).slice(0, KEYS_REPORTED) };
  }

  reset(): void {
    this.#sampled = 0;
    this.#counts.clear();
  }
}

function gap(): number {
  return 1 + Math.floor(Math.random() * (2 * MEAN_GAP - 1));
}
