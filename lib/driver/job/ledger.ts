import type { ExchangeId } from '../../compiler/stage';
import type { Spread } from '../../engine/metrics';
import type { ElementFile } from '../../engine/storage/element-file';
import type { ShuffleFile } from '../../engine/storage/shuffle-writer';
import type { Tally, TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import type { JobMetrics } from '../result';
import type { ExchangeFiles } from './layout';

/** The one result that counts for each task. Everything is read from here in the order of stages and tasks. */
export class Ledger implements ExchangeFiles {
  readonly #results: TaskResult[][] = [];
  retried = 0;
  resumed = 0;

  record(stage: number, index: number, result: TaskResult): void {
    (this.#results[stage] ??= [])[index] = result;
  }

  /** A ledger that starts with these results, and takes more of its own. */
  copy(): Ledger {
    const copy = new Ledger();
    this.#results.forEach((results, stage) => (copy.#results[stage] = results));
    return copy;
  }

  get results(): TaskResult[] {
    return this.#results.flat();
  }

  get total(): number {
    return this.results.length;
  }

  shuffled(exchange: ExchangeId): ShuffleFile[] {
    return this.#results.flat().flatMap((result) => result.shuffled[exchange] ?? []);
  }

  stored(exchange: ExchangeId): ElementFile[] {
    return this.#results.flat().flatMap((result) => result.stored[exchange] ?? []);
  }

  parts(node: NodeId): unknown[] {
    return this.#results.flat().flatMap(({ parts }) => (node in parts ? [parts[node]] : []));
  }

  tally(node: NodeId): Tally {
    const sum = { seen: 0, failed: 0 };
    for (const { tallies } of this.#results.flat()) {
      sum.seen += tallies[node]?.seen ?? 0;
      sum.failed += tallies[node]?.failed ?? 0;
    }
    return sum;
  }

  metrics(): JobMetrics {
    const all = this.#results.flat().map((result) => result.metrics);
    const counters = mergeByName(
      all.flatMap((task) => task.counters),
      (a, b) => a + b,
    );
    const spreads = mergeByName(
      all.flatMap((task) => task.distributions),
      mergeSpreads,
    );
    return {
      counters: Object.fromEntries(counters),
      distributions: Object.fromEntries(
        spreads.map(([name, spread]) => [name, { ...spread, mean: spread.sum / spread.count }]),
      ),
      gauges: Object.fromEntries(
        mergeByName(
          all.flatMap((task) => task.gauges),
          (_, later) => later,
        ),
      ),
    };
  }
}

function mergeByName<Value>(entries: [string, Value][], merge: (a: Value, b: Value) => Value): [string, Value][] {
  const merged = new Map<string, Value>();
  for (const [name, value] of entries) merged.set(name, merged.has(name) ? merge(merged.get(name)!, value) : value);
  return [...merged].sort(([a], [b]) => (a < b ? -1 : 1));
}

function mergeSpreads(a: Spread, b: Spread): Spread {
  return { count: a.count + b.count, sum: a.sum + b.sum, min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) };
}
