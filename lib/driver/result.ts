export interface JobResult<Outputs = Record<string, unknown[]>> {
  /** The collections that `build` returned. */
  readonly outputs: Outputs;
  readonly metrics: JobMetrics;
  /** What the sinks wrote; for an unbounded job, the last thousand files of this run. */
  readonly files: readonly string[];
  /** How many elements became dead letters, for each step that had any. */
  readonly deadLetters: Readonly<Record<string, number>>;
  /** `retried` counts attempts that were lost; `resumed` counts tasks that a checkpoint already held. */
  readonly tasks: { readonly total: number; readonly retried: number; readonly resumed: number };
  /** Set for an unbounded job. */
  readonly stream?: StreamResult;
}

export interface StreamResult {
  /** `finished` if every source came to an end. */
  readonly ended: 'finished' | 'stopped' | 'drained';
  /** The number of the last checkpoint. */
  readonly checkpoint: number;
  /** In this run, like `recordsRead`. */
  readonly rounds: number;
  readonly recordsRead: number;
  /** Set if a watermark leapt in this run, as a wrong timestamp makes it do. In epoch milliseconds. */
  readonly jump?: { readonly from?: number; readonly to: number };
}

export interface JobMetrics {
  readonly counters: Readonly<Record<string, number>>;
  readonly distributions: Readonly<Record<string, DistributionSummary>>;
  /** The last value set, in the order of stages and of their input. */
  readonly gauges: Readonly<Record<string, number>>;
}

export interface DistributionSummary {
  readonly count: number;
  readonly sum: number;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
}

/** Takes some elements of one output. `all` has the names of the job's outputs. */
export type OutputListener = (output: string, elements: unknown[], all: readonly string[]) => Promise<void> | void;

export interface Progress {
  readonly stages: readonly StageProgress[];
  /** Set for an unbounded job. */
  readonly stream?: StreamProgress;
}

export interface StreamProgress {
  /** In this run, like `recordsRead`. */
  readonly rounds: number;
  readonly recordsRead: number;
  /** The number of the last one that has committed, or 0. */
  readonly checkpoint: number;
  /** The earliest watermark of any stage, in epoch milliseconds, while that is finite. */
  readonly watermark?: number;
  /** How far that is behind the clock. */
  readonly lagMs?: number;
  /** Whether a source may have more than the last round took. */
  readonly backlog: boolean;
}

export interface StageProgress {
  readonly name: string;
  readonly state: 'waiting' | 'running' | 'done';
  /** 0 until the stage's input is ready. */
  readonly tasks: number;
  readonly tasksDone: number;
  /** Of what an unbounded stage gives out, while that is finite. */
  readonly watermark?: number;
}

export interface LogEntry {
  readonly step: string | undefined;
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly message: string;
}
