import { basename, join } from 'node:path';
import type { PartitionState, ShuffleFile, TaskResult } from '../../engine/task';

/** By partition, with the names of files in place of their paths. */
export type SavedState = Readonly<Record<number, PartitionState>>;

export interface PartitionRange {
  readonly from: number;
  readonly to: number;
  readonly state: Record<number, PartitionState>;
}

/** Where the state of one keyed stage lies, and when it must be looked at. The driver never opens its files. */
export class KeyedState {
  readonly #partitions = new Map<number, PartitionState>();
  readonly #count: number;

  constructor(count: number, folder: string, saved: SavedState = {}) {
    this.#count = count;
    for (const [partition, state] of Object.entries(saved)) {
      this.#partitions.set(Number(partition), { ...state, files: state.files.map((name) => join(folder, name)) });
    }
  }

  get files(): string[] {
    return [...this.#partitions.values()].flatMap(({ files }) => files);
  }

  earliest(time: 'hold' | 'eventWake' | 'processingWake'): number {
    return Math.min(...[...this.#partitions.values()].map((state) => state[time] ?? Infinity));
  }

  /** One range for each worker, but only those with input or with something due. */
  due(input: readonly ShuffleFile[], watermark: number, now: number, workers: number): PartitionRange[] {
    const slots = Math.min(workers, this.#count);
    const ranges: PartitionRange[] = [];
    for (let slot = 0; slot < slots; slot++) {
      const [from, to] = [slot, slot + 1].map((cut) => Math.floor((cut * this.#count) / slots));
      const held = [...this.#partitions].filter(([partition]) => partition >= from && partition < to);
      const wakes = held.some(
        ([, { eventWake = Infinity, processingWake = Infinity }]) => eventWake <= watermark || processingWake <= now,
      );
      const isFed = input.some(({ partitionBytes }) => partitionBytes.slice(from, to).some((bytes) => bytes > 0));
      if (wakes || isFed) ranges.push({ from, to, state: Object.fromEntries(held) });
    }
    return ranges;
  }

  replace({ from, to }: PartitionRange, { state = {} }: TaskResult): void {
    for (let partition = from; partition < to; partition++) {
      if (state[partition]) this.#partitions.set(partition, state[partition]);
      else this.#partitions.delete(partition);
    }
  }

  save(): SavedState {
    return Object.fromEntries(
      [...this.#partitions].map(([partition, state]) => [
        partition,
        { ...state, files: state.files.map((path) => basename(path)) },
      ]),
    );
  }
}
