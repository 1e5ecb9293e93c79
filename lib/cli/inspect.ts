import type { Command } from 'commander';
import type { ExplainFormat } from '../compiler/explain-as';
import { UsageError } from '../base/errors';
import type { RunSettings } from '../runners/settings';
import { ExitCode } from './exit';
import { valueOf, type GivenFlags } from './flags/flag';
import { EXPLAIN_AS, JSON_LINES } from './flags/watching';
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
  const format = formatOf(invocation.ownFlags);
  await print(`${job.explain(allOptions, { optimize, format }).trimEnd()}\n`);
  return ExitCode.done;
}

export async function helpCommand(invocation: Invocation, command: Command): Promise<number> {
  const { job } = await loadWithoutRunning(invocation);
  await print(`${command.helpInformation()}\n${describeOptions(job)}`);
  return ExitCode.done;
}

function formatOf(flags: GivenFlags): ExplainFormat | undefined {
  const format = valueOf(EXPLAIN_AS, flags);
  if (!flags.has(JSON_LINES.flag)) return format;
  if ((format ?? 'json') !== 'json')
    throw new UsageError(`Flags --json and --as ${format} ask for two forms. Give one.`);
  return 'json';
}

function loadWithoutRunning({ target }: Invocation): Promise<JobCall> {
  return new UserFile(target, () => new Promise(() => undefined)).choose();
}
