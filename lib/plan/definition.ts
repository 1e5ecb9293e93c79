import type { Plan } from './nodes';

/** What lets another process find the same pipeline. */
export interface PipelineIdentity {
  /** The file that a worker imports, if it could be told. */
  readonly module: string | undefined;
  /** How many pipelines that module had defined before this one. */
  readonly ordinal: number;
}

/** A job's options with defaults filled in. They travel to workers by structured clone. */
export type OptionValues = Readonly<Record<string, unknown>>;

/** One call of `pipeline(...)`, as runners see it. */
export interface Definition {
  readonly name: string;
  readonly identity: PipelineIdentity;
  /** A digest for each of the user's source files, as they were when the pipeline was defined. */
  readonly sources: Readonly<Record<string, string>>;
  /** Calls `build`. */
  plan(options: OptionValues): Plan;
}
