import type { Target } from './target';

/** A command line for `run` or `explain`, as far as it can be understood before the file has loaded. */
export interface Invocation {
  readonly target: Target;
  /** Millrace's own flags that were given, such as `--workers`, with their text. */
  readonly ownFlags: ReadonlyMap<string, string>;
  /** All other words, and those after `--`. */
  readonly pipelineWords: readonly string[];
}
