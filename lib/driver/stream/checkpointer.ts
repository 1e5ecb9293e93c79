import type { Plan } from '../../plan/nodes';
import { isUnbounded, windowingOf } from '../../plan/timing';
import type { Sinks } from '../job/sinks';
import type { Totals } from '../job/totals';
import type { Given } from './bounded-inputs';
import type { CheckpointStore } from './checkpoint-store';
import type { Snapshot } from './snapshot';
import type { StableNames } from './stable-names';
import type { StreamState } from './stream-state';

export interface CheckpointSetting {
  readonly plan: Plan;
  readonly everyMs: number | undefined;
  readonly names: StableNames;
  readonly given: Given;
  readonly state: StreamState;
  readonly totals: Totals;
  readonly sinks: Sinks;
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
  /** How many of this run's records the last stored one covers. */
  recordsStored = 0;
  /** Never rejects. */
  inFlight: Promise<void> = Promise.resolve();
  readonly #setting: CheckpointSetting;
  readonly #restored: Snapshot;
  readonly #everyMs: number;
  #stored: Set<string>;
  #storing = new Set<string>();
  #startedAt = -Infinity;
  #worked = false;
  #position: string;

  constructor(setting: CheckpointSetting, restored: Snapshot) {
    this.#setting = setting;
    this.#restored = restored;
    this.#everyMs = setting.everyMs ?? usualInterval(setting.plan);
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
    return this.#worked || this.#position !== this.#positionNow() ? this.#startedAt + this.#everyMs : Infinity;
  }

  /** Repeats the commit of the restored checkpoint, which the run before may have been killed in. */
  async completeRestored(): Promise<void> {
    const { names, sinks, state } = this.#setting;
    const { number, sinks: stored } = this.#restored;
    const prepared = [...names.all].flatMap(([node, { name }]) =>
      stored[name] ? [[node, { number, ...stored[name] }] as const] : [],
    );
    await sinks.commit(new Map(prepared));
    await sinks.discardStaged();
    // As with the other watermarks, one that had reached the end starts afresh.
    for (const [node, { watermark }] of prepared) if (watermark < Infinity) state.committedWatermarks[node] = watermark;
  }

  noteWork(): void {
    this.#worked = true;
  }

  /** Starts one, after the last has ended: slow sinks thus hold the rounds up. */
  async start(phase: 'running' | 'draining' | 'flushed' = 'running'): Promise<void> {
    const flushed = phase === 'flushed';
    const { names, given, state, totals, sinks, store, signal, fail } = this.#setting;
    await this.inFlight;
    signal.throwIfAborted();
    const number = this.number + 1;
    const { streamId, partitions, byPosition, stateIds } = this.#restored;
    const anchors = [...names.all.values()];
    const steps = new Set(anchors.flatMap(({ kind, name }) => (kind === 'step' ? name : [])));
    const taken = {
      streamId,
      number,
      partitions,
      // Steps lose their bounded elements with the rest of their state, so the next run gives them again.
      given: Object.fromEntries(Object.entries(given).filter(([name]) => !flushed || !steps.has(name))),
      anchors,
      byPosition,
      stateIds,
      ...(phase === 'draining' && { draining: true }),
      ...state.save(flushed),
      totals: totals.save(),
    };
    const { recordsRead } = totals;
    const acknowledgements = [...state.sources.values()].map((source) => source.acknowledgement());
    if (store.durable) this.#storing = store.filesOf(taken);
    this.#startedAt = performance.now();
    this.#worked = false;
    this.#position = this.#positionNow();
    const finish = async (): Promise<void> => {
      const prepared = await sinks.prepare((node) => ({ number, watermark: state.watermarks[node] }));
      const byName = [...prepared].map(([node, { watermark, pending }]) => [names.of(node), { watermark, pending }]);
      const snapshot = { ...taken, sinks: Object.fromEntries(byName) as Snapshot['sinks'] };
      signal.throwIfAborted();
      await store.store(snapshot);
      [this.#stored, this.recordsStored] = [this.#storing, recordsRead];
      await sinks.commit(prepared);
      for (const [node, { watermark }] of prepared) state.committedWatermarks[node] = watermark;
      if (flushed) await store.store({ ...snapshot, settled: true });
      for (const acknowledge of acknowledgements) await acknowledge();
      this.number = number;
    };
    this.inFlight = finish().catch(fail);
  }

  /** A sink may hold a window back until the watermark has passed it. */
  #positionNow(): string {
    const { plan, state } = this.#setting;
    const sinks = plan.nodes.filter(
      (node) =>
        node.kind === 'write' && isUnbounded(plan, node) && windowingOf(plan, node.inputs[0]).shape.kind !== 'global',
    );
    return [state.sourceChanges, ...sinks.map(({ id }) => state.watermarks[id])].join();
  }
}

/** A second, unless a sink asks for more. */
function usualInterval(plan: Plan): number {
  const asked = plan.nodes.map(
    (node) => node.kind === 'write' && isUnbounded(plan, node) && node.sink.get().checkpointEveryMs,
  );
  return Math.max(1000, ...asked.map((ms) => ms || 0));
}
