import type { RunSettings } from '../runners/settings';
import type { GivenFlags, PipelineCommand } from './flags/flag';
import type { Target } from './target';

/** A command line for `run` or `explain`, as far as it can be understood before the file has loaded. */
export interface Invocation {
  readonly command: PipelineCommand;
  readonly target: Target;
  readonly ownFlags: GivenFlags;
  /** All other words, and those after `--`. */
  readonly pipelineWords: readonly string[];
  /** Sees each job that is about to start, and may add to its settings. A detached driver keeps its record so. */
  readonly supervise?: (pipeline: string, settings: RunSettings) => RunSettings;
}
