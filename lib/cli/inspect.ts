import type { Command } from 'commander';
import type { RunSettings } from '../runners/settings';
import { ExitCode } from './exit';
import type { Invocation } from './invocation';
import { describeOptions } from './option-help';
import { optionsFrom } from './pipeline-flags';
import { settingsFrom } from './setting-flags';
import { print } from './stdout';
import { UserFile, type JobCall } from './user-file';

export async function explainCommand(invocation: Invocation): Promise<number> {
  const { job, options, settings } = await loadWithoutRunning(invocation);
  const allOptions = optionsFrom(invocation, job.options, options);
  const { optimize } = settingsFrom(invocation.ownFlags, settings as RunSettings | undefined);
  await print(`${job.explain(allOptions, { optimize }).trimEnd()}\n`);
  return ExitCode.done;
}

export async function helpCommand(invocation: Invocation, command: Command): Promise<number> {
  const { job } = await loadWithoutRunning(invocation);
  await print(`${command.helpInformation()}\n${describeOptions(job)}`);
  return ExitCode.done;
}

function loadWithoutRunning({ target }: Invocation): Promise<JobCall> {
  return new UserFile(target, () => new Promise(() => undefined)).choose();
}
