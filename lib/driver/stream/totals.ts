import type { Tally, TaskResult } from '../../engine/task';
import { JobError } from '../../base/errors';
import type { NodeId, Plan } from '../../plan/nodes';
import { stepName, stepTitle } from '../../plan/step-name';
import { MetricTotals } from '../monitor/metric-totals';
import type { JobMetrics, JobResult } from '../result';

/** A share is judged as if at least this many elements had come, so that one early failure does not end the job. */
const LEAST_JUDGED = 1000;
/** Past this many, older elements count for less, so that a good month does not hide a bad hour. */
const MOST_JUDGED = 200_000;

export interface SavedTotals {
  readonly metrics: JobMetrics;
  readonly deadLetters: JobResult['deadLetters'];
}

/** What all the tasks of an unbounded job have counted, in this run and in those that it resumes. */
export class Totals {
  readonly tasks = { total: 0, retried: 0, resumed: 0 };
  recordsRead = 0;
  readonly #plan: Plan;
  readonly #metrics = new MetricTotals();
  readonly #deadLetters: Map<string, number>;
  readonly #recent = new Map<NodeId, Tally>();

  constructor(plan: Plan, saved: SavedTotals) {
    this.#plan = plan;
    this.#deadLetters = new Map(Object.entries(saved.deadLetters));
    const { counters, distributions, gauges } = saved.metrics;
    this.#metrics.add(
      {
        counters: Object.entries(counters),
        distributions: Object.entries(distributions),
        gauges: Object.entries(gauges),
      },
      0,
    );
  }

  add({ metrics, tallies, read }: TaskResult): void {
    this.tasks.total++;
    this.recordsRead += read?.records ?? 0;
    this.#metrics.add(metrics, 0);
    for (const [node, { seen, failed }] of Object.entries(tallies)) {
      const recent = this.#recent.get(Number(node)) ?? { seen: 0, failed: 0 };
      const weight = Math.min(1, MOST_JUDGED / (recent.seen + seen));
      this.#recent.set(Number(node), {
        seen: (recent.seen + seen) * weight,
        failed: (recent.failed + failed) * weight,
      });
      if (failed === 0) continue;
      const name = stepName(this.#plan, this.#plan.nodes[Number(node)].step);
      this.#deadLetters.set(name, (this.#deadLetters.get(name) ?? 0) + failed);
    }
  }

  /** Fails the job if a step has lately made more dead letters than its collection allows. */
  checkLimits(finished: boolean): void {
    for (const [node, { seen, failed }] of this.#recent) {
      const { step, deadLetters } = this.#plan.nodes[node];
      const { maxShare } = this.#plan.collections[deadLetters!].deadLetters!;
      if (failed <= maxShare * Math.max(seen, finished ? 0 : LEAST_JUDGED)) continue;
      throw new JobError(
        `Step ${stepTitle(this.#plan, step)} failed on ${Math.round(failed)} of its last ${Math.round(seen)} elements, more than its maxShare of ${maxShare}.\n` +
          'Nothing was written after the last checkpoint. To see the dead letters, run the job without the limit.',
        { step: stepName(this.#plan, step), location: this.#plan.steps[step].site.location },
      );
    }
  }

  save(): SavedTotals {
    return { metrics: this.#metrics.metrics, deadLetters: Object.fromEntries(this.#deadLetters) };
  }
}
