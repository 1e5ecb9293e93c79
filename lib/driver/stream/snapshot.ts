import { randomBytes } from 'node:crypto';
import type { SavedTotals } from '../job/totals';
import type { Given } from './bounded-inputs';
import type { SavedInput } from './deferred-input';
import type { SavedState } from './keyed-state';
import type { SavedSource } from './split-set';
import type { Anchor } from './stable-names';

/** Everything that one checkpoint holds. Its records are keyed by `StableNames`. The fields' names are part of the format. */
export interface Snapshot {
  readonly streamId: string;
  readonly number: number;
  readonly partitions: number;
  /** Those of the pipeline that took it. */
  readonly anchors: readonly Anchor[];
  readonly given: Given;
  readonly processingTime: number;
  readonly sources: Readonly<Record<string, SavedSource>>;
  readonly state: Readonly<Record<string, SavedState>>;
  /** For each step with state, what a cluster engine keeps that under. It stays when the step is renamed or moved. */
  readonly stateIds?: Readonly<Record<string, string>>;
  /** A stop leaves none. */
  readonly deferred: Readonly<Record<string, SavedInput | undefined>>;
  /** Some keys may still have the state that version 0.1 left, in which the members of a combiner have no names. */
  readonly byPosition: boolean;
  readonly watermarks: Readonly<Record<string, number>>;
  /** For those whose lateness has grown: windows that end by this time had expired before, and stay so. */
  readonly expiredEnds: Readonly<Record<string, number>>;
  /** For the steps that give timestamps after a shuffle, by stage in order. */
  readonly lanes: readonly (readonly number[])[];
  readonly sinks: Readonly<Record<string, { readonly watermark: number; readonly pending: unknown }>>;
  readonly totals: SavedTotals;
  /** It was taken in the middle of a drain, which the next run must finish. */
  readonly draining?: boolean;
  /** The job was drained or had finished, and its sinks have committed: only offsets are left to keep. */
  readonly settled?: boolean;
}

/** Checkpoint 0 holds only the stream's id, by which the next run finds what sinks have staged if this one is killed. */
export function firstSnapshot(): Snapshot {
  return {
    streamId: randomBytes(6).toString('hex'),
    number: 0,
    partitions: 0,
    processingTime: -Infinity,
    anchors: [],
    given: {},
    byPosition: false,
    sources: {},
    state: {},
    deferred: {},
    watermarks: {},
    expiredEnds: {},
    lanes: [],
    sinks: {},
    totals: { metrics: { counters: {}, distributions: {}, gauges: {} }, deadLetters: {} },
    settled: true,
  };
}
