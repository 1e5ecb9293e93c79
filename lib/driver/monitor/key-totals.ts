import type { KeySample, SampledKey } from '../../engine/meter/statistics';
import type { HotKey } from './job-statistics';

const KEYS_KEPT = 64;
const HOT_KEYS = 5;
const LEAST_SHARE = 0.02;
/** Fewer sightings may be chance. */
const LEAST_COUNT = 8;

type Sample = Omit<KeySample, 'step'>;

/** Adds up tasks' samples of the keys that entered one step's shuffle. */
export class KeyTotals {
  #sampled = 0;
  #keys: SampledKey[] = [];

  add({ sampled, keys }: Sample): void {
    const merged = new Map(this.#keys.map((key) => [key.hash, key]));
    for (const { hash, count, shown } of keys) {
      const known = merged.get(hash);
      merged.set(hash, { hash, count: count + (known?.count ?? 0), shown: known?.shown ?? shown });
    }
    this.#sampled += sampled;
    this.#keys = [...merged.values()].sort((a, b) => b.count - a.count).slice(0, KEYS_KEPT);
  }

  get summary(): Sample {
    return { sampled: this.#sampled, keys: this.#keys };
  }

  hotKeys(showData: boolean): HotKey[] {
    return this.#keys
      .filter(({ count }) => count >= Math.max(LEAST_COUNT, this.#sampled * LEAST_SHARE))
      .slice(0, HOT_KEYS)
      .map(({ count, shown }) => ({ share: count / this.#sampled, key: showData ? shown : undefined }));
  }
}
