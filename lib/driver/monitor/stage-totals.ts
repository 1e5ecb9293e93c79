import type { KeySample, TaskStatistics } from '../../engine/meter/statistics';
import type { TaskResult } from '../../engine/task';
import type { CollectionId, NodeId, StepId } from '../../plan/nodes';
import { KeyTotals } from './key-totals';

/** The sum of some tasks of one stage. It does not grow with their number. */
export class StageTotals {
  readonly records = new Map<CollectionId, number>();
  readonly samples = new Map<StepId, number>();
  readonly failed = new Map<NodeId, number>();
  readonly keys = new Map<StepId, KeyTotals>();
  tasks = 0;
  read = 0;
  busyMs = 0;
  shuffledRecords = 0;
  shuffledBytes = 0;
  spilledBytes = 0;

  addResult({ shuffled, tallies, statistics }: TaskResult): void {
    this.tasks++;
    for (const { records, partitionBytes } of Object.values(shuffled)) {
      this.shuffledRecords += records;
      for (const bytes of partitionBytes) this.shuffledBytes += bytes;
    }
    for (const [node, { failed }] of Object.entries(tallies)) addTo(this.failed, [[Number(node), failed]]);
    if (statistics) this.addStatistics(statistics);
  }

  addStatistics(task: TaskStatistics): void {
    addTo(this.records, task.records);
    addTo(this.samples, task.samples);
    this.#addKeys(task.keys);
    this.read += task.read;
    this.busyMs += task.milliseconds;
    this.spilledBytes += task.spilledBytes;
  }

  /** These totals and those of tasks that have not ended. */
  with(running: readonly TaskStatistics[]): StageTotals {
    if (running.length === 0) return this;
    const { records, samples, keys, ...rest } = this;
    const sum = Object.assign(new StageTotals(), rest);
    addTo(sum.records, records);
    addTo(sum.samples, samples);
    sum.#addKeys([...keys].map(([step, totals]) => ({ step, ...totals.summary })));
    running.forEach((task) => sum.addStatistics(task));
    return sum;
  }

  #addKeys(samples: readonly KeySample[]): void {
    for (const sample of samples) {
      if (!this.keys.has(sample.step)) this.keys.set(sample.step, new KeyTotals());
      this.keys.get(sample.step)!.add(sample);
    }
  }
}

export function addTo<Key>(totals: Map<Key, number>, amounts: Iterable<readonly [Key, number]>): void {
  for (const [key, amount] of amounts) totals.set(key, (totals.get(key) ?? 0) + amount);
}
