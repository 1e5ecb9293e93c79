import type { Command } from 'commander';
import { UsageError } from '../base/errors';
import type { ExplainFormat } from '../engine/explain';
import type { RunSettings } from '../runners/settings';
import { ExitCode } from './exit';
import { settingsFrom, valueOf, type GivenFlags } from './flags';
import type { Invocation } from './invocation';
import { describeOptions, optionsFrom } from './pipeline-flags';
import { print } from './stdout';
import { UserFile, type JobCall } from './user-file';

export async function explainCommand(invocation: Invocation): Promise<number> {
  const { job, options, settings } = await loadWithoutRunning(invocation);
  const allOptions = optionsFrom(invocation, job.options, options);
  const { optimize } = settingsFrom(invocation.flags, settings as RunSettings | undefined);
  const format = formatOf(invocation.flags);
  await print(`${job.explain(allOptions, { optimize, format }).trimEnd()}\n`);
  return ExitCode.done;
}

export async function helpCommand(invocation: Invocation, command: Command): Promise<number> {
  const { job } = await loadWithoutRunning(invocation);
  await print(`${command.helpInformation()}\n${describeOptions(job, invocation.flags['--runner']?.at(-1))}`);
  return ExitCode.done;
}

function formatOf(flags: GivenFlags): ExplainFormat | undefined {
  const format = valueOf(flags, '--as');
  if (!flags['--json']) return format;
  if ((format ?? 'json') !== 'json')
    throw new UsageError(`Flags --json and --as ${format} ask for two forms. Give one.`);
  return 'json';
}

function loadWithoutRunning({ target }: Invocation): Promise<JobCall> {
  return new UserFile(target, () => new Promise(() => undefined)).choose();
}
