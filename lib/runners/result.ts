export interface JobResult<Outputs = Record<string, unknown[]>> {
  /** The collections that `build` returned. */
  readonly outputs: Outputs;
  readonly metrics: JobMetrics;
  /** What the sinks wrote. */
  readonly files: readonly string[];
  /** How many elements became dead letters, for each step that had any. */
  readonly deadLetters: Readonly<Record<string, number>>;
  /** `retried` counts attempts that were lost; `resumed` counts tasks that a checkpoint already held. */
  readonly tasks: { readonly total: number; readonly retried: number; readonly resumed: number };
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
