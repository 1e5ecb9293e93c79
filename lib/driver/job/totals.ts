import { JobError } from '../../base/errors';
import { errorFacts } from './job-error';
import type { MetricValues, Spread } from '../../engine/metrics';
import type { Tally, TaskResult } from '../../engine/task';
import { KEY_TYPE_HINT, type KeyTypeSeen } from '../../plan/key-types';
import type { NodeId, Plan, StepId } from '../../plan/nodes';
import { stepName, stepTitle } from '../../plan/step-name';
import type { JobMetrics, JobResult } from '../result';

/** A stream's share of dead letters is judged as if at least this many elements had come, so that one early failure does not end the job. */
const LEAST_JUDGED = 1000;
/** Past this many, older elements count for less, so that a good month does not hide a bad hour. */
const MOST_JUDGED = 200_000;

export interface SavedTotals {
  readonly metrics: JobMetrics;
  readonly deadLetters: JobResult['deadLetters'];
}

/** What a job's tasks have counted. A stream's totals go on from those that its checkpoint has `saved`. */
export class Totals {
  /** From unbounded sources, in this run. */
  recordsRead = 0;
  readonly #plan: Plan;
  readonly #isStream: boolean;
  readonly #metrics = new MetricTotals();
  readonly #keyTypes: KeyTypeCheck;
  readonly #deadLetters: Map<string, number>;
  readonly #judged = new Map<NodeId, Tally>();

  constructor(plan: Plan, saved?: SavedTotals) {
    this.#plan = plan;
    this.#keyTypes = new KeyTypeCheck(plan);
    this.#isStream = saved !== undefined;
    this.#deadLetters = new Map(Object.entries(saved?.deadLetters ?? {}));
    if (!saved) return;
    const { counters, distributions, gauges } = saved.metrics;
    this.#metrics.add({
      counters: Object.entries(counters),
      distributions: Object.entries(distributions),
      gauges: Object.entries(gauges),
    });
  }

  add(results: readonly TaskResult[]): void {
    for (const { metrics, tallies, read } of results) {
      this.recordsRead += read?.records ?? 0;
      this.#metrics.add(metrics);
      if (metrics.keyTypes) this.#keyTypes.add(metrics.keyTypes);
      for (const [node, tally] of Object.entries(tallies)) this.#addTally(Number(node), tally);
    }
  }

  /** Fails the job if a step has made more dead letters than its collection allows. */
  checkLimits(hasInputEnded: boolean): void {
    const plan = this.#plan;
    for (const [node, { seen, failed }] of this.#judged) {
      const { step, deadLetters } = plan.nodes[node];
      const { maxShare } = plan.collections[deadLetters!].deadLetters!;
      if (failed === 0 || failed / Math.max(seen, hasInputEnded ? 0 : LEAST_JUDGED) <= maxShare) continue;
      const [which, since] = this.#isStream ? ['its last ', ' after the last checkpoint'] : ['', ''];
      const error = new JobError(
        `Step ${stepTitle(plan, step)} failed on ${Math.round(failed)} of ${which}${Math.round(seen)} elements, more than its maxShare of ${maxShare}.\n` +
          `Nothing was written${since}. To see the dead letters, run the job without the limit.`,
        { step: stepName(plan, step), location: plan.steps[step].site.location },
      );
      errorFacts.set(error, { step, message: error.message, withoutData: error.message });
      throw error;
    }
  }

  counter(name: string): number {
    return this.#metrics.counter(name);
  }

  save(): SavedTotals {
    return { metrics: this.#metrics.metrics, deadLetters: Object.fromEntries(this.#deadLetters) };
  }

  #addTally(node: NodeId, { seen, failed }: Tally): void {
    const before = this.#judged.get(node) ?? { seen: 0, failed: 0 };
    const weight = this.#isStream ? Math.min(1, MOST_JUDGED / (before.seen + seen)) : 1;
    this.#judged.set(node, { seen: (before.seen + seen) * weight, failed: (before.failed + failed) * weight });
    if (failed > 0) addTo(this.#deadLetters, [[stepName(this.#plan, this.#plan.nodes[node].step), failed]]);
  }
}

/** Users' metrics, folded in as tasks end. */
export class MetricTotals {
  readonly #counters = new Map<string, number>();
  readonly #spreads = new Map<string, Spread>();
  readonly #gauges = new Map<string, { readonly value: number; readonly rank: number }>();

  /** Of two values for a gauge, that of the task with the higher `rank` stays, or else the later. */
  add({ counters, distributions, gauges }: MetricValues, rank = 0): void {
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

  counter(name: string): number {
    return this.#counters.get(name) ?? 0;
  }

  get metrics(): JobMetrics {
    return {
      counters: byName(this.#counters, (total) => total),
      distributions: byName(this.#spreads, (spread) => ({ ...spread, mean: spread.sum / spread.count })),
      gauges: byName(this.#gauges, ({ value }) => value),
    };
  }
}

function byName<Kept, Shown>(kept: ReadonlyMap<string, Kept>, show: (kept: Kept) => Shown): Record<string, Shown> {
  return Object.fromEntries([...kept].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, value]) => [name, show(value)]));
}

export function addTo<Key>(totals: Map<Key, number>, amounts: Iterable<readonly [Key, number]>): void {
  for (const [key, amount] of amounts) totals.set(key, (totals.get(key) ?? 0) + amount);
}

/** Warns, once for each step, where two inputs have shown no type of key in common. */
class KeyTypeCheck {
  readonly #plan: Plan;
  readonly #types = new Map<StepId, Set<string>[]>();
  readonly #warned = new Set<StepId>();

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  add(seen: readonly KeyTypeSeen[]): void {
    for (const [step, input, type] of seen) {
      if (!this.#types.has(step)) this.#types.set(step, []);
      (this.#types.get(step)![input] ??= new Set()).add(type);
    }
    for (const step of new Set(seen.map(([step]) => step))) {
      const [first, ...others] = this.#types.get(step)!.filter(Boolean);
      const other = others.find((types) => [...types].every((type) => !first.has(type)));
      if (!other || this.#warned.has(step)) continue;
      this.#warned.add(step);
      const [a, b] = [first, other].map((types) => [...types].slice(0, 3).join(' or '));
      const message = `Step ${stepTitle(this.#plan, step)} matches keys of type ${a} against keys of type ${b}.`;
      process.emitWarning(`${message} ${KEY_TYPE_HINT}`, 'MillraceWarning');
    }
  }
}
