import type { Pool } from './local/pool';

/** How and where a job runs. None of these changes its result. */
export interface RunSettings {
  /** `local` (the default) uses worker processes. `direct` stays in this process, for tests and debuggers. */
  readonly runner?: 'local' | 'direct';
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
  /** How often a task is tried when its worker dies or it times out. 4 by default. */
  readonly attempts?: number;
  /** How long one attempt of a task may take: milliseconds, or text such as `'5m'`. No limit by default. */
  readonly taskTimeout?: number | string;
  /** `false` turns the optimiser's rewrites off; a list of their names leaves only those on. */
  readonly optimize?: boolean | readonly string[];
  readonly signal?: AbortSignal;
  /** Called when the job starts and whenever a task ends. */
  readonly onProgress?: (progress: Progress) => void;
  /** Takes what steps print through `console` in workers. By default it goes to stderr, after the step's name. */
  readonly onLog?: (entry: LogEntry) => void;
}

export interface Progress {
  readonly stages: readonly StageProgress[];
}

export interface StageProgress {
  readonly name: string;
  readonly state: 'waiting' | 'running' | 'done';
  /** 0 until the stage's input is ready. */
  readonly tasks: number;
  readonly tasksDone: number;
}

export interface LogEntry {
  readonly step: string | undefined;
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly message: string;
}
