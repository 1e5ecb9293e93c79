import type { CollectionId, StepId } from '../../plan/nodes';

/** What to measure in a task. A process goes by its first. Without it, a stage has no counters in it at all. */
export interface Measuring {
  /** When to start sampling which step is running. A slow task is sampled `soon` in any case. */
  readonly stepTime: 'always' | 'soon' | 'late';
  /** Whether to sample the keys that enter shuffles, and whether their values may leave the process. */
  readonly keys: 'never' | 'hashed' | 'shown';
  /** Each process leaves these in the job's scratch folder when the job closes. */
  readonly profiles: readonly ProfileKind[];
}

export type ProfileKind = 'cpu' | 'heap';

/** What one attempt has done so far, or did in all. Plain JSON. */
export interface TaskStatistics {
  readonly attemptId: string;
  readonly worker: string;
  /** By the worker's clock. */
  readonly startedAt: number;
  readonly milliseconds: number;
  /** What the stage's root gave. */
  readonly read: number;
  /** The elements that this stage added to each collection. */
  readonly records: [collection: CollectionId, count: number][];
  readonly samples: [step: StepId, count: number][];
  readonly keys: KeySample[];
  readonly spilledBytes: number;
  /** The most that the process was seen to hold. */
  readonly memoryBytes: number;
}

/** The commonest keys among some of those that entered a step's shuffle. */
export interface KeySample {
  readonly step: StepId;
  readonly sampled: number;
  readonly keys: SampledKey[];
}

export interface SampledKey {
  readonly hash: number;
  /** Never more than the true count in the sample. */
  readonly count: number;
  readonly shown?: string;
}

/** Grows by one for each element. A double, so that V8 need not check for overflow or change its shape. */
export type RecordCounter = Float64Array;
