import type { ExchangeId } from '../compiler/stage';
import type { NodeId, ViewId } from '../plan/nodes';
import type { ReadLimit, ReadOutcome, SplitStart } from '../plan/unbounded-source';
import type { Measuring, TaskStatistics } from './meter/statistics';
import type { MetricValues } from './metrics';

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
  /** It may stop reading once its `take` has enough. */
  readonly stopsEarly?: boolean;
  /** Set if the task may leave a part of its input to others. */
  readonly splitting?: Splitting;
  /** Set while something monitors the job. */
  readonly measuring?: Measuring;
}

export interface Splitting {
  /** A file that exists while workers are idle. */
  readonly idleFlag: string;
  /** How many tasks to leave the rest to. */
  readonly pieces: number;
}

export interface FinishedKeys {
  /** Files of the keys' hashes. */
  readonly paths: readonly string[];
  readonly count: number;
}

export type TaskInput =
  /** With `records`, only those from the first number up to the second are the task's. */
  | { readonly kind: 'split'; readonly restriction: unknown; readonly records?: readonly [number, number] }
  | ({ readonly kind: 'offset'; readonly limit: ReadLimit; readonly payload?: unknown } & SplitStart)
  /** `paths` has the shuffle files of each of the node's inputs. */
  | { readonly kind: 'partitions'; readonly paths: readonly string[][]; readonly from: number; readonly to: number }
  | { readonly kind: 'stored'; readonly paths: readonly string[] };

export interface TaskResult {
  readonly shuffled: Record<ExchangeId, ShuffleFile>;
  readonly stored: Record<ExchangeId, ElementFile>;
  readonly parts: Record<NodeId, unknown>;
  /** The parts that hold retractions. */
  retracted?: Record<NodeId, unknown>;
  /** For the nodes that have dead letters. */
  readonly tallies: Record<NodeId, Tally>;
  readonly metrics: MetricValues;
  /** How many elements reached a `take` that stops early. */
  taken?: number;
  /** For a task that was split as it ran: the rest of its input, in order. */
  rest?: TaskInput[];
  /** For a stage that keeps state: that of each partition of the task's range. One that is left out has none. */
  state?: Record<number, PartitionState>;
  /** In a round: the greatest timestamp that each node with `timestamps` gave, if it gave any. */
  latest?: Record<NodeId, number>;
  /** For a stage that reads an unbounded source. */
  read?: ReadOutcome & { readonly records: number };
  readonly statistics?: TaskStatistics;
}

/** A collection stored in order. */
export interface ElementFile {
  readonly path: string;
  readonly bytes: number;
  readonly records: number;
}

export interface ShuffleFile {
  readonly path: string;
  readonly records: number;
  readonly partitionBytes: readonly number[];
  /** The file with the hashes of all its keys, if that was asked for and they are few. */
  readonly keysPath?: string;
  /** For a grouping in windows: none of its elements' windows ends before this. */
  readonly earliestEnd?: number;
}

export interface Tally {
  seen: number;
  failed: number;
}

/** What a task of an unbounded stage is told. Times are epoch milliseconds, and watermarks may be infinite. */
export interface Round {
  readonly processingTime: number;
  /**
   * The input watermark that the last round left, for each node that keeps state or has `window` set. It decides what
   * is late. A node that is left out has -Infinity.
   */
  readonly previous: Readonly<Record<NodeId, number>>;
  /** For those whose lateness has grown: windows that end by this time had expired before, and stay so. */
  readonly expiredEnds?: Readonly<Record<NodeId, number>>;
  /** For a stage that keeps state: its input watermark once this round's elements are in. Infinity closes everything. */
  readonly watermark?: number;
  /** For such a stage: by partition, what the last task that ran it returned. */
  readonly state?: Readonly<Record<number, PartitionState>>;
}

/** What one partition of a stage keeps between rounds. Plain JSON, with finite numbers. */
export interface PartitionState {
  /**
   * The paths of the files that it is in. They are written to `task.folder`, are not synced, never change, and may be
   * shared with other partitions. Whoever moves them may rewrite this list, keeping its order.
   */
  readonly files: readonly string[];
  /** Where in those files. Only the engine reads it. */
  readonly layout: unknown;
  /** The stage's output watermark must not pass this. */
  readonly hold?: number;
  /** Even with no input, the partition must run once the watermark is at least this… */
  readonly eventWake?: number;
  /** …or the processing time is at least this. */
  readonly processingWake?: number;
}

type States = Readonly<Record<number, PartitionState>>;

/** The same state, with its files in other places. */
export function withFiles(states: States | undefined, move: (file: string) => string): States | undefined {
  const moved = Object.entries(states ?? {}).map(([at, state]) => [at, { ...state, files: state.files.map(move) }]);
  return states && (Object.fromEntries(moved) as States);
}

export function isDue(
  { eventWake = Infinity, processingWake = Infinity }: PartitionState,
  clock: { readonly watermark: number; readonly processingTime: number },
): boolean {
  return eventWake <= clock.watermark || processingWake <= clock.processingTime;
}

/** The counter of the elements that came after their window had expired. */
export const LATE_COUNTER = 'millrace.tooLate';
