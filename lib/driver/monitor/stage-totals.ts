import type { KeySample, TaskStatistics, SampledKey } from '../../engine/meter/statistics';
import type { TaskResult } from '../../engine/task';
import type { CollectionId, NodeId, StepId } from '../../plan/nodes';
import { addTo } from '../job/totals';
import type { HotKey } from './job-statistics';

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
