import type { ClassCoder } from '../../coders/coder';
import { hashKey } from '../../coders/key-encoder';
import type { SampledKey } from './statistics';

const KEYS_KEPT = 64;
const KEYS_REPORTED = 8;
const MEAN_GAP = 32;
/** After each so many samples they get rarer, and count for more, so that tasks of any lengths can be added up. */
const SAMPLES_FOR_A_WEIGHT = 1024;

/** Finds the commonest keys in a random sample, in fixed space: the summary of Misra and Gries. */
export class KeySampler {
  /** Elements until the next that is sampled. */
  countdown = gap();
  readonly #coders: readonly ClassCoder[];
  readonly #show: ((key: unknown) => string) | undefined;
  readonly #counts = new Map<number, { count: number; shown?: string }>();
  #sampled = 0;
  #taken = 0;
  #weight = 1;

  constructor(coders: readonly ClassCoder[], show: ((key: unknown) => string) | undefined) {
    this.#coders = coders;
    this.#show = show;
  }

  add(key: unknown): void {
    const weight = this.#weight;
    if (++this.#taken % SAMPLES_FOR_A_WEIGHT === 0) this.#weight *= 2;
    this.countdown = gap(this.#weight);
    let hash: number;
    try {
      hash = hashKey(key, 0, this.#coders);
    } catch {
      // The shuffle is about to say what is wrong with it.
      return;
    }
    this.#sampled += weight;
    const known = this.#counts.get(hash);
    if (known) {
      known.count += weight;
      known.shown ??= this.#show?.(key);
    } else if (this.#counts.size < KEYS_KEPT) {
      // Printing is slow, so it waits for a key to repeat, unless the task may be too short for that.
      this.#counts.set(hash, { count: weight, shown: this.#sampled <= KEYS_REPORTED ? this.#show?.(key) : undefined });
    } else this.#counts.forEach((entry, other) => (entry.count -= weight) <= 0 && this.#counts.delete(other));
  }

  get summary(): { sampled: number; keys: SampledKey[] } {
    const keys = [...this.#counts].map(([hash, entry]) => ({ hash, ...entry }));
    return { sampled: this.#sampled, keys: keys.sort((a, b) => b.count - a.count).slice(0, KEYS_REPORTED) };
  }

  reset(): void {
    this.#sampled = this.#taken = 0;
    this.#weight = 1;
    this.countdown = gap();
    this.#counts.clear();
  }
}

function gap(weight = 1): number {
  return 1 + Math.floor(Math.random() * (2 * MEAN_GAP * weight - 1));
}
