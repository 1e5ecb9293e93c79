import type { Command } from 'commander';
import { UsageError } from '../base/errors';
import type { PipelineCommand } from './flags/flag';
import { DETACH, PREVIEW } from './flags/modes';
import { flagsOfCommand, isOwnFlag } from './flags/table';
import { explainCommand, helpCommand } from './inspect';
import type { Invocation } from './invocation';
import { detachCommand } from './jobs/detach';
import { previewCommand } from './preview/command';
import type { Choose } from './exit';
import { runCommand } from './run';
import { targetOf } from './target';

/** The command line, cut at its first `--`. */
export type Words = readonly [before: readonly string[], after: readonly string[]];

/** The commands that load a pipeline. Its flags are only known then, so commander lets unknown ones through. */
export function addPipelineCommands(program: Command, words: Words, choose: Choose): void {
  const add = (name: PipelineCommand, summary: string, act: (invocation: Invocation) => Promise<number>): void => {
    const command = program.command(name).description(summary).allowUnknownOption().allowExcessArguments();
    command.usage('FILE[#name] [pipeline flags] [flags] [-- pipeline flags]');
    for (const { flag, value, description, repeats } of flagsOfCommand(name)) {
      if (repeats) command.option(`${flag} <${value}>`, description, appended);
      else command.option(value ? `${flag} <${value}>` : flag, description);
    }
    command.helpOption(false).option('-h, --help', "show this help, with the pipeline's options if FILE is given");
    command.action(() => {
      const { help } = command.opts();
      if (help && command.args.length === 0) command.help();
      const invocation = invocationOf(name, command, words);
      choose(() => (help ? helpCommand(invocation, command) : act(invocation)));
    });
  };
  add('run', 'Run a pipeline.', run);
  add('explain', "Print a pipeline's stages without running it.", (call) => explainCommand(call));
}

function appended(text: string, earlier: string | undefined): string {
  return earlier === undefined ? text : `${earlier}\0${text}`;
}

function run(invocation: Invocation): Promise<number> {
  if (invocation.ownFlags.has(PREVIEW.flag)) {
    return previewCommand(invocation);
  }
  if (invocation.ownFlags.has(DETACH.flag)) {
    return detachCommand(invocation);
  }
  return runCommand(invocation);
}

function invocationOf(name: PipelineCommand, command: Command, [before, after]: Words): Invocation {
  const [file, ...pipelineWords] = command.args;
  if (file === undefined || file.startsWith('-')) {
    throw new UsageError(`Name the pipeline's file first: millrace ${name} FILE [flags]`);
  }
  const [misused] = pipelineWords.map((word) => word.split('=')[0]).filter((flag) => isOwnFlag(flag, name));
  if (misused) {
    throw new UsageError(`Flag ${misused} takes no value.\nIf it is an option of the pipeline, put it after "--".`);
  }
  const ownFlags = new Map<string, string>();
  for (const option of command.options) {
    const key = option.attributeName();
    const given = before.some((word) => word.split('=')[0] === option.long);
    if (given && command.getOptionValueSource(key) === 'cli') {
      ownFlags.set(option.long as string, String(command.getOptionValue(key)));
    }
  }
  return { command: name, target: targetOf(file), ownFlags, pipelineWords: [...pipelineWords, ...after] };
}
