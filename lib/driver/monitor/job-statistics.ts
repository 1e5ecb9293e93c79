import type { JobGraph } from '../../compiler/graph';
import type { Plan } from '../../plan/nodes';
import type { JobMetrics, StreamProgress } from '../result';

/**
 * What a job has done so far, as plain JSON. Counts take in the tasks that are running, and drop those of an attempt
 * that is lost. Times called `at`, `from` and `to` are milliseconds since the job started.
 */
export interface JobStatistics {
  readonly version: 1;
  /** Tells runs of one pipeline apart. */
  readonly id: string;
  readonly name: string;
  readonly state: 'running' | 'done' | 'failed' | 'cancelled';
  /** For a stream that is `done` although its sources have not ended. */
  readonly ended?: 'stopped' | 'drained';
  /** Epoch milliseconds. */
  readonly startedAt: number;
  readonly milliseconds: number;
  /** From sources, to sinks, and to the caller. A record that its reader made a dead letter counts as read. */
  readonly records: { readonly read: number; readonly written: number; readonly returned: number };
  readonly graph: JobGraph;
  /** These three are in the order of the graph's. */
  readonly stages: readonly StageStatistics[];
  readonly steps: readonly StepStatistics[];
  readonly edgeRecords: readonly number[];
  /** Edges with the same number here carry the same records. */
  readonly edgeCollections?: readonly number[];
  /** Of the tasks that have ended. */
  readonly metrics: JobMetrics;
  readonly tasks: { readonly retried: number; readonly resumed: number };
  readonly workers: readonly WorkerStatistics[];
  /** A few hundred at most, which move apart as the job goes on. */
  readonly history: readonly Moment[];
  /** The latest lost attempts, and then the job's own error. */
  readonly problems: readonly Problem[];
  readonly files: readonly string[];
  readonly stream: StreamProgress | undefined;
}

export interface StageStatistics {
  readonly name: string;
  readonly state: 'waiting' | 'running' | 'done';
  readonly tasks: number;
  readonly tasksDone: number;
  /** From 0 to 1. */
  readonly share: number;
  /** What its first step gave, and what a reader made dead letters of. */
  readonly records: number;
  /** Over the last few seconds while it runs, and over all of it afterwards. */
  readonly recordsPerSecond: number;
  /** An estimate, once a task has ended. */
  readonly millisecondsLeft: number | undefined;
  /** From the start of its first task to the end of its last. */
  readonly milliseconds: number;
  /** Summed over its tasks. */
  readonly busyMilliseconds: number;
  /** How that time divides, if it was sampled. */
  readonly stepTimes: readonly { readonly step: number; readonly milliseconds: number }[];
  readonly shuffledRecords: number;
  readonly shuffledBytes: number;
  readonly spilledBytes: number;
  /** In a stream: epoch milliseconds. */
  readonly watermark?: number;
}

export interface StepStatistics {
  /** With its scopes: `clean/parse`. */
  readonly name: string;
  readonly recordsIn: number;
  readonly recordsOut: number;
  readonly deadLetters: number;
  /** Summed over workers, waits included. Undefined if none of its stages was sampled. */
  readonly milliseconds: number | undefined;
  readonly hotKeys: readonly HotKey[];
}

export interface HotKey {
  /** Of the records that entered the step's shuffle, in a sample. */
  readonly share: number;
  /** Only with `showData`. */
  readonly key: string | undefined;
}

export interface WorkerStatistics {
  readonly name: string;
  /** The most that the process was seen to hold. */
  readonly memoryBytes: number;
  readonly spans: readonly Span[];
}

/** One attempt, or in a long job several in a row. */
export interface Span {
  readonly stage: number;
  readonly from: number;
  readonly to: number;
  readonly tasks: number;
  readonly outcome: 'running' | 'done' | 'lost' | 'failed' | 'stopped';
}

export interface Moment {
  readonly at: number;
  /** These three are totals so far. */
  readonly recordsRead: number;
  readonly shuffledBytes: number;
  readonly spilledBytes: number;
  /** These two are the highest since the moment before. */
  readonly memoryBytes: number;
  readonly lagMs?: number;
}

export interface Problem {
  readonly at: number;
  readonly kind: 'lost' | 'failure';
  readonly step?: number;
  readonly message: string;
  /** Only with `showData`. */
  readonly element?: string;
}

/** Watches a job. What it throws becomes a process warning, and never fails the job. */
export interface Monitor {
  /** Called when the job starts, at intervals while it runs, and once when it has ended, however it ended. */
  update(statistics: JobStatistics): void;
  /** Milliseconds between updates. 1,000 by default. */
  readonly everyMs?: number;
  /** Samples step times from the first element on, rather than only in long jobs, and finds hot keys. */
  readonly detailed?: boolean;
  /** Lets element data into the statistics: hot keys, and the element that a step failed on. */
  readonly showData?: boolean;
}

/** What the command line can ask for beyond that. */
export interface ProfilingMonitor extends Monitor {
  /** Called before the job starts, which it refuses by throwing. */
  checkPlan?(plan: Plan): void;
  readonly profiles?: readonly ('cpu' | 'heap')[];
  /** Called once the workers have left their profiles in `folder`, which is removed next. */
  collectProfiles?(folder: string): Promise<void>;
}
