import type { GivenFlags, PipelineCommand } from './flags/flag';
import type { Target } from './target';

/** A command line for `run` or `explain`, as far as it can be understood before the file has loaded. */
export interface Invocation {
  readonly command: PipelineCommand;
  readonly target: Target;
  readonly ownFlags: GivenFlags;
  /** All other words, and those after `--`. */
  readonly pipelineWords: readonly string[];
}
