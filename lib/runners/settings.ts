import type { Monitor } from '../driver/monitor/job-statistics';
import type { LogEntry, Progress } from '../driver/result';
import type { DataflowOptions } from './beam/dataflow/options';
import type { FlinkOptions } from './beam/flink/options';
import type { BeamOptions } from './beam/options';
import type { ClusterRunner } from './cluster/cluster-runner';
import type { Pool } from './local/pool';
import type { SparkOptions } from './spark/submit-arguments';

/** How and where a job runs. None of these changes its result. */
export interface RunSettings {
  /** `local` (the default) uses worker processes. `direct` stays in this process, for tests and debuggers. */
  readonly runner?: 'local' | 'direct' | 'spark' | 'portable' | 'flink' | 'dataflow' | ClusterRunner;
  /** For `runner: 'spark'`: the master and its properties. */
  readonly spark?: SparkOptions;
  /** For the runners that go through Beam: the job service, and where workers run. */
  readonly beam?: BeamOptions;
  /** For `runner: 'flink'`: the cluster, and where it keeps a stream's state. */
  readonly flink?: FlinkOptions;
  /** For `runner: 'dataflow'`: the project, the staging location and the machines. */
  readonly dataflow?: DataflowOptions;
  /** On a cluster: files, folders and packages that steps need, but that no import names. */
  readonly ship?: readonly string[];
  /** On a cluster: the names of environment variables to hand to the workers. */
  readonly shipEnv?: readonly string[];
  /** How many worker processes to start for this job. By default, all jobs of a process share one for each core. */
  readonly workers?: number;
  /** Warm workers from `createPool`, in place of `workers`. */
  readonly pool?: Pool;
  /** The whole job's budget for the data that the engine holds: bytes, or text such as `'256M'`. */
  readonly memory?: number | string;
  /** Where the job's private folder for shuffle and spill files is made. */
  readonly tempDir?: string;
  /** A folder that keeps finished work, so that running an interrupted job again resumes it. */
  readonly checkpointDir?: string;
  /** How often an unbounded job takes a checkpoint, which is when its sinks commit. `'1s'` by default. */
  readonly checkpointEvery?: number | string;
  /** How often a task is tried when its worker dies or it times out. 4 by default. */
  readonly attempts?: number;
  /** How long one attempt of a task may take: milliseconds, or text such as `'5m'`. No limit by default. */
  readonly taskTimeout?: number | string;
  /** `false` turns the optimiser's rewrites off; a list of their names leaves only those on. */
  readonly optimize?: boolean | readonly string[];
  readonly signal?: AbortSignal;
  /** Ends an unbounded job at a checkpoint. Its windows stay open, for the run that resumes it. */
  readonly stop?: AbortSignal;
  /** Ends an unbounded job once it has closed its open windows and committed their results. */
  readonly drain?: AbortSignal;
  /** For `job.stream` of a bounded job: yields elements as their tasks end, and reads a feed as it arrives. */
  readonly yieldEarly?: boolean;
  /** Called when the job starts and whenever a task ends; for an unbounded job, up to ten times a second. */
  readonly onProgress?: (progress: Progress) => void;
  /** Takes what steps print through `console` in workers. By default it goes to stderr, after the step's name. */
  readonly onLog?: (entry: LogEntry) => void;
  /** Gets each step's counts and times while the job runs, as `openTelemetry(meter)` does. */
  readonly monitor?: Monitor | readonly Monitor[];
}

export const RUNNER_NAMES = ['local', 'direct', 'spark', 'portable', 'flink', 'dataflow'] as const;

/** The settings that only some runners take. */
export const RUNNER_GROUPS = {
  beam: ['portable', 'flink', 'dataflow'],
  flink: ['flink'],
  dataflow: ['dataflow'],
} as const;
