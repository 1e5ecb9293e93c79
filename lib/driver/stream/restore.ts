import { randomBytes } from 'node:crypto';
import type { Anchors } from './anchors';
import type { CheckpointStore } from './checkpoint-store';
import { checkFit, type Snapshot } from './snapshot';

/** Keys fall into this many partitions at least, for as long as they have state. */
const LEAST_PARTITIONS = 32;

export interface Restored {
  readonly snapshot: Snapshot;
  /** Whether what the bounded stages give is in it already. */
  readonly isSeeded: boolean;
}

/** Claims the store, and returns the checkpoint that this run goes on from. */
export async function restore(
  store: CheckpointStore,
  anchors: Anchors,
  runId: string,
  workers: number,
): Promise<Restored> {
  const found = (await store.open(runId)) ?? (await begin(store));
  checkFit(found, anchors, store.root);
  const wanted = Math.min(1024, Math.max(LEAST_PARTITIONS, 2 ** Math.ceil(Math.log2(4 * workers))));
  return {
    snapshot: found.settled ? { ...found, partitions: wanted } : found,
    isSeeded: found.number > 0 && found.seeds.toSorted().join('\n') === anchors.seeds.toSorted().join('\n'),
  };
}

/** Checkpoint 0 holds only the stream's id, by which the next run finds what sinks have staged if this one is killed. */
async function begin(store: CheckpointStore): Promise<Snapshot> {
  const snapshot = {
    streamId: randomBytes(6).toString('hex'),
    number: 0,
    partitions: LEAST_PARTITIONS,
    processingTime: -Infinity,
    ...{ anchors: [], seeds: [], sources: {}, state: {}, watermarks: {}, lanes: [], sinks: {} },
    totals: { metrics: { counters: {}, distributions: {}, gauges: {} }, deadLetters: {} },
    settled: true,
  };
  await store.store(snapshot);
  return snapshot;
}
