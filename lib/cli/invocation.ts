import { realpathSync, statSync } from 'node:fs';
import { extname } from 'node:path';
import { UsageError } from '../base/errors';
import type { RunSettings } from '../runners/settings';
import type { GivenFlags, PipelineCommand } from './flags';

/** A command line for `run` or `explain`, as far as it can be understood before the file has loaded. */
export interface Invocation {
  readonly command: PipelineCommand;
  readonly target: Target;
  readonly flags: GivenFlags;
  /** All other words, and those after `--`. */
  readonly pipelineWords: readonly string[];
  /** Sees each job that is about to start, and may add to its settings. A detached driver keeps its record so. */
  readonly supervise?: (pipeline: string, settings: RunSettings) => RunSettings;
}

/** What `FILE` or `FILE#name` stands for. */
export interface Target {
  readonly file: string;
  /** The file as the user wrote it. */
  readonly label: string;
  readonly name?: string;
}

export function targetOf(argument: string): Target {
  const [, label = argument, name] = (isFile(argument) ? null : /^(.+)#([^#]+)$/.exec(argument)) ?? [];
  if (!isFile(label)) throw new UsageError(`There is no file ${label}.`);
  if (!/^(\.[cm]?[jt]sx?)?$/.test(extname(label))) {
    throw new UsageError(`${label} is not TypeScript or JavaScript. Name the file that defines the pipeline.`);
  }
  return { file: realpathSync(label), label, name };
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw new UsageError(`Cannot read ${path}: ${(error as Error).message}`);
  }
}
