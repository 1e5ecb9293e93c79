import type { MetricValues, Spread } from '../../engine/metrics';
import type { JobMetrics } from '../result';
import { addTo } from './stage-totals';

/** Users' metrics, folded in as tasks end. */
export class MetricTotals {
  readonly #counters = new Map<string, number>();
  readonly #spreads = new Map<string, Spread>();
  readonly #gauges = new Map<string, { readonly value: number; readonly rank: number }>();

  /** Of two values for a gauge, that of the task with the higher `rank` stays, or else the later. */
  add({ counters, distributions, gauges }: MetricValues, rank: number): void {
    addTo(this.#counters, counters);
    for (const [name, { count, sum, min, max }] of distributions) {
      const known = this.#spreads.get(name) ?? { count: 0, sum: 0, min, max };
      const range = { min: Math.min(known.min, min), max: Math.max(known.max, max) };
      this.#spreads.set(name, { count: known.count + count, sum: known.sum + sum, ...range });
    }
    for (const [name, value] of gauges) {
      if (rank >= (this.#gauges.get(name)?.rank ?? 0)) this.#gauges.set(name, { value, rank });
    }
  }

  get metrics(): JobMetrics {
    return {
      counters: byName(this.#counters, (total) => total),
      distributions: byName(this.#spreads, (spread) => ({ ...spread, mean: spread.sum / spread.count })),
      gauges: byName(this.#gauges, ({ value }) => value),
    };
  }
}

export function renamed(metrics: JobMetrics, rename: (name: string) => string): JobMetrics {
  const each = <Value>(values: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [rename(name), value]));
  return { counters: each(metrics.counters), distributions: each(metrics.distributions), gauges: each(metrics.gauges) };
}

function byName<Kept, Shown>(kept: ReadonlyMap<string, Kept>, show: (kept: Kept) => Shown): Record<string, Shown> {
  return Object.fromEntries([...kept].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, value]) => [name, show(value)]));
}
