import type { ExchangeId } from '../compiler/stage';
import type { NodeId, ViewId } from '../plan/nodes';
import type { ReadLimit, ReadOutcome, SplitStart } from '../plan/unbounded-source';
import type { Measuring, TaskStatistics } from './meter/statistics';
import type { MetricValues } from './metrics';
import type { PartitionState, Round } from './round';
import type { ElementFile } from './storage/element-file';
import type { ShuffleFile } from './storage/shuffle-writer';

/** One attempt at one piece of a stage. Plain JSON, like its result. */
export interface Task {
  readonly stage: number;
  readonly index: number;
  /** Unique in the job. Every file that the attempt makes starts with it. */
  readonly attemptId: string;
  /** Where to leave files for later stages. */
  readonly folder: string;
  readonly input: TaskInput;
  /** How many partitions each hash shuffle has. */
  readonly partitions: number;
  readonly views: Readonly<Record<ViewId, readonly ElementFile[]>>;
  readonly tickets: Readonly<Record<NodeId, unknown>>;
  /** For shuffles that are complete and small. It grows while the task waits, and no result depends on it. */
  readonly finishedKeys: Readonly<Record<ExchangeId, FinishedKeys>>;
  /** Absent for a bounded stage. */
  readonly round?: Round;
  /** Tasks with the same slot go to the same process where that is possible, since it may hold their reader or state. */
  readonly slot?: number;
  /** Set while something monitors the job. */
  readonly measuring?: Measuring;
}

export interface FinishedKeys {
  /** Files of the keys' hashes. */
  readonly paths: readonly string[];
  readonly count: number;
}

export type TaskInput =
  | { readonly kind: 'split'; readonly restriction: unknown }
  | ({ readonly kind: 'offset'; readonly limit: ReadLimit; readonly payload?: unknown } & SplitStart)
  /** `paths` has the shuffle files of each of the node's inputs. */
  | { readonly kind: 'partitions'; readonly paths: readonly string[][]; readonly from: number; readonly to: number }
  | { readonly kind: 'stored'; readonly paths: readonly string[] };

export interface TaskResult {
  readonly shuffled: Record<ExchangeId, ShuffleFile>;
  readonly stored: Record<ExchangeId, ElementFile>;
  readonly parts: Record<NodeId, unknown>;
  /** For the nodes that have dead letters. */
  readonly tallies: Record<NodeId, Tally>;
  readonly metrics: MetricValues;
  /** For a stage that keeps state: that of each partition of the task's range. One that is left out has none. */
  state?: Record<number, PartitionState>;
  /** In a round: the greatest timestamp that each node with `timestamps` gave, if it gave any. */
  latest?: Record<NodeId, number>;
  /** For a stage that reads an unbounded source. */
  read?: ReadOutcome & { readonly records: number };
  readonly statistics?: TaskStatistics;
}

export interface Tally {
  seen: number;
  failed: number;
}
