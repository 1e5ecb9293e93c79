// The public runner interface. docs/runners.md describes it, and the frames that a runner exchanges with workers.

/**
 * What a pipeline may need beyond running stages and shuffling.
 * - `broadcast`: side inputs, feeds and standard input, which reach tasks as `ClusterTask.broadcasts`.
 * - `driver-disk`: standard output and Kafka as sinks, whose parts workers write to the driver's temporary folder.
 * - `task-timeout`: the `taskTimeout` setting.
 */
export type Capability = 'broadcast' | 'driver-disk' | 'task-timeout';

/** Runs a job's stages on an engine that schedules, retries and shuffles. Pass it as the `runner` setting. */
export interface ClusterRunner {
  readonly name: string;
  /** A job that needs another is refused before `start`. */
  readonly capabilities: readonly Capability[];
  start(job: ClusterJob): Promise<ClusterSession>;
}

/** Orders, results and messages are text, and blocks are bytes. A runner carries them, and never looks inside. */
export interface ClusterJob {
  readonly name: string;
  /** Two files for each machine, named after their content. `node LAUNCHER ARCHIVE FOLDER` unpacks the program. */
  readonly launcher: string;
  readonly archive: string;
  /** The first frame for each worker. It may hold secrets. */
  readonly order: string;
  /** How often a task may be tried, and how long an attempt may take. */
  readonly attempts: number;
  readonly taskTimeoutMs: number | undefined;
  /** Fires when the job has failed or been aborted. */
  readonly signal: AbortSignal;
  /** Takes a worker's message, and gives its answer. A worker's messages must arrive in order. */
  hear(message: string): Promise<string>;
  /** Tells the user of something that holds the job up. */
  warn(text: string): void;
  /** Call it for each attempt that ends with no result. `retried` is false for one that was no longer needed. */
  lost(attempt: string, retried: boolean): void;
}

/** One job on the cluster. */
export interface ClusterSession {
  /** About how many tasks run at once. */
  readonly slots: number;
  /** Resolves once every task has a result. Its blocks must stay readable until `close`, or be made again. */
  run(stage: ClusterStage): Promise<void>;
  /** Writes blocks to a file on the driver, as block frames in any order. */
  collect(blocks: Blocks, file: string): Promise<void>;
  /** Ends the workers, and waits until their last messages have been heard. It is called once, whatever happened. */
  close(): Promise<void>;
}

export interface ClusterStage {
  readonly id: number;
  /** The names of its steps. */
  readonly name: string;
  readonly order: string;
  /** Each block that its tasks give is in a lane below this, which is the key to shuffle it by. */
  readonly lanes: number;
  readonly tasks: readonly ClusterTask[];
  /** Call it for each attempt whose blocks may be read, before any are. The first result of a task counts. */
  done(task: number, result: string): void;
}

export interface ClusterTask {
  readonly order: string;
  readonly inputs: readonly Blocks[];
  /** Files of frames on the driver. A worker needs each once, before the first task that names it. */
  readonly broadcasts: readonly string[];
}

/** The blocks that some tasks of a finished stage gave in some lanes. The ends of the ranges are left out. */
export interface Blocks {
  readonly stage: number;
  readonly tasks: readonly [from: number, to: number];
  readonly lanes: readonly [from: number, to: number];
}
