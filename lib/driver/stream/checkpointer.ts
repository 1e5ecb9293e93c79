import type { Plan } from '../../plan/nodes';
import { isUnbounded, windowingOf } from '../../plan/timing';
import type { Anchors } from './anchors';
import type { CheckpointStore } from './checkpoint-store';
import type { Flow } from './flow';
import type { SinkStreams } from './sink-streams';
import type { Snapshot } from './snapshot';
import type { Totals } from './totals';

export interface CheckpointSetting {
  readonly plan: Plan;
  readonly streamId: string;
  readonly partitions: number;
  readonly everyMs: number;
  readonly anchors: Anchors;
  readonly flow: Flow;
  readonly totals: Totals;
  readonly sinks: SinkStreams;
  readonly store: CheckpointStore;
  readonly signal: AbortSignal;
  readonly fail: (error: unknown) => void;
}

/**
 * Takes a snapshot between two rounds, and finishes the checkpoint while later rounds run:
 *
 *     snapshot ─► sinks prepare ─► store ─► sinks commit ─► sources acknowledge
 *
 * A crash before `store` ends is undone by the next run, and one after it is completed.
 */
export class Checkpointer {
  /** The number of the last that has committed. */
  number: number;
  /** Never rejects. */
  inFlight: Promise<void> = Promise.resolve();
  readonly #setting: CheckpointSetting;
  #stored: Set<string>;
  #storing = new Set<string>();
  #startedAt = -Infinity;
  #worked = false;
  #position: string;

  constructor(setting: CheckpointSetting, restored: Snapshot) {
    this.#setting = setting;
    this.number = restored.number;
    this.#stored = setting.store.filesOf(restored);
    this.#position = this.#positionNow();
  }

  /** The state files that a restart would need. */
  get pinned(): string[] {
    return [...this.#stored, ...this.#storing];
  }

  /** By `performance.now()`. Never, while there is nothing to record. */
  get dueAt(): number {
    return this.#worked || this.#position !== this.#positionNow() ? this.#startedAt + this.#setting.everyMs : Infinity;
  }

  noteWork(): void {
    this.#worked = true;
  }

  /** Starts one, after the last has ended: slow sinks thus hold the rounds up. */
  async start(flushed = false): Promise<void> {
    const { streamId, partitions, anchors, flow, totals, sinks, store, signal, fail } = this.#setting;
    await this.inFlight;
    signal.throwIfAborted();
    const number = this.number + 1;
    const { seeds, names } = anchors;
    const taken = {
      streamId,
      number,
      partitions,
      seeds,
      anchors: [...names.values()],
      ...flow.save(flushed),
      totals: totals.save(),
    };
    const prepare = sinks.cut(number, (node) => flow.watermarks[node]);
    const acknowledgements = [...flow.sources.values()].map((source) => source.acknowledgement());
    if (store.durable) this.#storing = store.filesOf(taken);
    this.#startedAt = performance.now();
    this.#worked = false;
    this.#position = this.#positionNow();
    const finish = async (): Promise<void> => {
      const snapshot = { ...taken, sinks: await prepare() };
      signal.throwIfAborted();
      await store.store(snapshot);
      this.#stored = this.#storing;
      await sinks.commit(snapshot);
      if (flushed) await store.store({ ...snapshot, settled: true });
      for (const acknowledge of acknowledgements) await acknowledge();
      this.number = number;
    };
    this.inFlight = finish().catch(fail);
  }

  /** A sink may hold a window back until the watermark has passed it. */
  #positionNow(): string {
    const { plan, flow } = this.#setting;
    const sinks = plan.nodes.filter(
      (node) =>
        node.kind === 'write' && isUnbounded(plan, node) && windowingOf(plan, node.inputs[0]).shape.kind !== 'global',
    );
    return [
      ...[...flow.sources.values()].map(({ changes }) => changes),
      ...sinks.map(({ id }) => flow.watermarks[id]),
    ].join();
  }
}
