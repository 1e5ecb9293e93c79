import { CLUSTER_FLAGS } from './cluster';
import { EXECUTION_FLAGS } from './execution';
import type { Flag, PipelineCommand } from './flag';
import { MODE_FLAGS } from './modes';
import { STREAM_FLAGS } from './streaming';
import { WATCH_FLAGS } from './watching';

/** Every flag of `run` and `explain`, in the order of `--help`. These files load at every start, so they import little. */
export const OWN_FLAGS: readonly Flag[] = [
  ...MODE_FLAGS,
  ...EXECUTION_FLAGS,
  ...STREAM_FLAGS,
  ...WATCH_FLAGS,
  ...CLUSTER_FLAGS,
];

export function flagsOfCommand(command: PipelineCommand): Flag[] {
  return OWN_FLAGS.filter(({ only = command }) => only === command);
}

export function isOwnFlag(flag: string, command: PipelineCommand): boolean {
  return flag === '--help' || flagsOfCommand(command).some((own) => own.flag === flag);
}
