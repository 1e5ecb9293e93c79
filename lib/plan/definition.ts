import type { Plan } from './nodes';

/** What lets another process find the same pipeline. */
export interface PipelineIdentity {
  /** The file that a worker imports, if it could be told. */
  readonly module: string | undefined;
  /** How many pipelines that module had defined before this one. */
  readonly ordinal: number;
  /** Whether the user named the module. */
  readonly isNamed?: boolean;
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

/** A process that loads a user's module for its own ends, a worker or the CLI, and so takes over its `run()`. */
export interface Host<Hosted extends Definition = Definition> {
  readonly kind: 'worker' | 'cli';
  defined(definition: Hosted): void;
  /** Stands in for `job.run(options, settings)` or, resolving to the elements of `streamed`, for `job.stream`. */
  run(definition: Hosted, options: unknown, settings: unknown, streamed?: string): Promise<unknown>;
}

// Global, because the user's module may load another copy of Millrace than the host's.
const HOST: unique symbol = Symbol.for('millrace.host');
const globals = globalThis as { [HOST]?: Host };

export function currentHost(): Host | undefined {
  return globals[HOST];
}

export function installHost<Hosted extends Definition>(host: Host<Hosted>): void {
  globals[HOST] = host;
}
