import { basename, join } from 'node:path';
import { isDue, withFiles, type PartitionState, type ShuffleFile, type TaskResult } from '../../engine/task';
import type { DeferredInput } from './deferred-input';

/** By partition, with the names of files in place of their paths. */
export type SavedState = Readonly<Record<number, PartitionState>>;

export interface PartitionRange {
  /** Keeps the range with one worker, which has its hot state. */
  readonly slot: number;
  /** The shuffle files of each input. */
  readonly paths: readonly string[][];
  readonly from: number;
  readonly to: number;
  readonly state: Record<number, PartitionState>;
}

/** Where the state of one keyed stage lies, and when it must be looked at. The driver never opens its files. */
export class KeyedState {
  /** For a step that can defer its input. */
  readonly deferred: DeferredInput | undefined;
  readonly #partitions = new Map<number, PartitionState>();
  readonly #count: number;

  constructor(count: number, folder: string, saved: SavedState = {}, deferred?: DeferredInput) {
    this.deferred = deferred;
    this.#count = count;
    for (const [partition, state] of Object.entries(saved)) {
      this.#partitions.set(Number(partition), { ...state, files: state.files.map((name) => join(folder, name)) });
    }
  }

  get files(): string[] {
    return [...this.#partitions.values(), ...(this.deferred ? [this.deferred] : [])].flatMap(({ files }) => files);
  }

  earliest(time: 'hold' | 'eventWake' | 'processingWake'): number {
    const deferred = time === 'eventWake' ? this.deferred?.earliestEnd : undefined;
    return Math.min(deferred ?? Infinity, ...[...this.#partitions.values()].map((state) => state[time] ?? Infinity));
  }

  /** One range for each worker, but only those with input or with something due. */
  due(ports: readonly (readonly ShuffleFile[])[], watermark: number, now: number, workers: number): PartitionRange[] {
    const isQuiet = this.earliest('eventWake') > watermark && this.earliest('processingWake') > now;
    if (isQuiet && this.deferred?.offer(ports, watermark)) return [];
    const hasDeferred = (this.deferred?.files.length ?? 0) > 0;
    const paths = this.deferred?.take(ports) ?? ports.map((port) => port.map(({ path }) => path));
    const slots = Math.min(workers, this.#count);
    const ranges: PartitionRange[] = [];
    for (let slot = 0; slot < slots; slot++) {
      const [from, to] = [slot, slot + 1].map((cut) => Math.floor((cut * this.#count) / slots));
      const held = [...this.#partitions].filter(([partition]) => partition >= from && partition < to);
      const wakes = held.some(([, state]) => isDue(state, { watermark, processingTime: now }));
      const isFed = ports
        .flat()
        .some(({ partitionBytes }) => partitionBytes.slice(from, to).some((bytes) => bytes > 0));
      if (wakes || isFed || hasDeferred) ranges.push({ slot, paths, from, to, state: Object.fromEntries(held) });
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
    return withFiles(Object.fromEntries(this.#partitions), (path) => basename(path))!;
  }
}
