import { JobError } from '../base/errors';
import type { Rewrite } from '../compiler/rewrites';
import type { CompiledPlan } from '../compiler/stage';
import type { FailureReport } from '../engine/failure';
import type { TaskStatistics } from '../engine/meter/statistics';
import type { Task, TaskResult } from '../engine/task';
import type { Definition, OptionValues } from '../plan/definition';
import type { Monitor } from './monitor/job-statistics';
import type { JobResult, LogEntry, Progress } from './result';

/** Places tasks. Splitting, retrying and committing are the same for all runners, and are not its concern. */
export interface Runner {
  /** How many tasks run at once. A cluster knows it only after `admit`, so read it then. */
  readonly parallelism: number;
  /** True if tasks run on machines that may not see the driver's disk. */
  readonly isRemote?: boolean;
  /** True if tasks use the driver's own plan, so that there is no other to compare it with. */
  readonly sharesPlan?: boolean;
  /** True if it keeps a shuffle's blocks, and state, by partition, so that a task can take only one. */
  readonly placesByPartition?: boolean;
  /** Resolves when the job may start. Call the result when it has ended. */
  admit(signal: AbortSignal, isStream: boolean): Promise<Leave>;
  open(job: RunningJob): Executor;
}

/** `result` is absent if the job failed. */
export type Leave = (result?: JobResult) => Promise<void>;

/** The checked settings that hold on every runner. `RunSettings` describes them. */
export interface JobSettings {
  readonly memoryBytes: number | undefined;
  readonly tempDir: string;
  readonly checkpointDir: string | undefined;
  readonly checkpointEveryMs: number | undefined;
  readonly attempts: number;
  readonly taskTimeoutMs: number | undefined;
  readonly rewrites: readonly Rewrite[];
  readonly yieldEarly: boolean;
  readonly monitors: readonly Monitor[];
  readonly signal?: AbortSignal;
  readonly stop?: AbortSignal;
  readonly drain?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  readonly onLog?: (entry: LogEntry) => void;
}

export interface Submission {
  readonly definition: Definition;
  readonly options: OptionValues;
  readonly compiled: CompiledPlan;
  readonly settings: JobSettings;
}

export interface RunningJob extends Submission {
  /** Fires once the job has failed or been aborted. */
  readonly signal: AbortSignal;
  readonly scratchFolder: string;
  /** For each of the tasks that run at once. */
  readonly budgetBytes: number;
  /** Hears of each lost attempt that the runner itself tries again, as a cluster does. */
  readonly retried: () => void;
  /** Fails the job, even while it waits for no task. */
  readonly fail: (error: unknown) => void;
  /** Takes the figures of tasks that have not ended. A runner that cannot bring them back need not. */
  readonly pulse?: (statistics: TaskStatistics) => void;
}

export interface Executor {
  /**
   * Queues a task. Rejects with `TaskFailed`, `AttemptLost`, or an error that is fit to show. A retry goes first, so
   * that a job that cannot succeed fails early. A cluster takes whole stages, so give all tasks of a bounded stage in one
   * turn of the event loop.
   */
  run(task: Task, isRetry: boolean): Promise<TaskResult>;
  /** Lets go of what only this stage needed. */
  stageDone(stage: number): void;
  /** Called before a stream's first task. The ids, by stage, name the same keyed state in every run. */
  nameState?(ids: ReadonlyMap<number, string>): void;
  /** Called between a stream's rounds. Of all files that tasks have left, only `inUse` are still needed. */
  roundDone?(inUse: ReadonlySet<string>): void;
  /** A stream has run its last task and has no state left, so nothing that befalls a cluster matters any more. */
  flushed?(): void;
  /** Set if the files of keyed state are with a cluster engine. Makes those that tasks have returned survive a crash. */
  readonly persistState?: () => Promise<void>;
  /** Stops the tasks that are left, and tears down DoFns. Once the job's signal has fired, it waits only for the grace. */
  close(): Promise<void>;
}

/** A step failed. Another attempt would meet the same input, so none is made. */
export class TaskFailed extends Error {
  readonly report: FailureReport;

  /** `cause` is the very error that was thrown, where that happened in this process. */
  constructor(report: FailureReport, cause?: unknown) {
    super(report.error.message, { cause });
    this.report = report;
  }
}

/** The process that ran a task died or hung. The message says how, as in "was killed by SIGKILL". */
export class AttemptLost extends Error {
  /** False if the worker was killed on another job's account, which uses up none of the task's attempts. */
  readonly counts: boolean;

  constructor(how: string, counts: boolean) {
    super(how);
    this.counts = counts;
  }
}

/** Says that a task has used up its attempts. `how` completes the words "its worker". */
export function lostTask(which: string, attempts: number, how: string): JobError {
  const times = attempts === 1 ? 'once: its worker' : `${attempts} times. The last time, its worker`;
  return new JobError(`${which} was lost ${times} ${how}`);
}

/** The cluster engine has gone back to an earlier state, so the stream must resume from its last checkpoint. */
export class RolledBack extends JobError {}

/** How long anything has to stop, once its job has failed or been aborted. */
export const GRACE_MS = 3000;

/** Settles like `work`, but rejects with the signal's reason if `work` outlasts the signal by more than the grace. */
export function withinGrace<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const countDown = (): void => void (timer = setTimeout(() => reject(signal.reason), GRACE_MS));
    if (signal.aborted) countDown();
    else signal.addEventListener('abort', countDown);
    void work.then(resolve, reject).then(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', countDown);
    });
  });
}
