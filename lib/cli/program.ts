import { Command, CommanderError } from 'commander';
import { UsageError } from '../errors/errors';
import { ExitCode, exitWhenFlushed, reportFailure, watchStreams } from './exit';
import type { PipelineCommand } from './flags/flag';
import { flagsOfCommand, isOwnFlag } from './flags/table';
import { explainCommand, helpCommand } from './inspect';
import type { Invocation } from './invocation';
import { runCommand } from './run';
import { targetOf } from './target';

type Action = () => Promise<number>;

export async function runProgram(argv: readonly string[]): Promise<void> {
  watchStreams();
  try {
    exitWhenFlushed(await actionFor(argv)());
  } catch (error) {
    if (error instanceof CommanderError) exitWhenFlushed(error.exitCode === 0 ? ExitCode.done : ExitCode.usage);
    else exitWhenFlushed(reportFailure(error));
  }
}

function actionFor(argv: readonly string[]): Action {
  const divider = argv.includes('--') ? argv.indexOf('--') : argv.length;
  let action: Action = async () => ExitCode.done;
  const program = new Command('millrace')
    .description('Runs data pipelines, written in TypeScript or JavaScript, on every core.')
    .version((require('../../../package.json') as { version: string }).version)
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.name() === 'help' ? '[command]' : 'FILE'}`,
    })
    .enablePositionalOptions()
    .exitOverride();

  const addPipelineCommand = (
    name: PipelineCommand,
    summary: string,
    act: (call: Invocation) => Promise<number>,
  ): void => {
    const command = withPipelineFlags(program.command(name).description(summary));
    command.action(() => {
      const { help } = command.opts();
      if (help && command.args.length === 0) command.help();
      const invocation = invocationOf(command, argv.slice(0, divider), argv.slice(divider + 1));
      action = (): Promise<number> => (help ? helpCommand(invocation, command) : act(invocation));
    });
  };
  addPipelineCommand('run', 'Run a pipeline.', runCommand);
  addPipelineCommand('explain', "Print a pipeline's stages without running it.", explainCommand);
  program
    .command('check')
    .description('Type-check a file and what it imports, which run does not do.')
    .argument('<file>')
    .action((file: string) => {
      const { checkCommand } = require('./check') as typeof import('./check');
      action = async (): Promise<number> => checkCommand(targetOf(file).file);
    });

  program.parse(argv.slice(0, divider), { from: 'user' });
  return action;
}

/** The pipeline's own flags are only known once its file has loaded, so commander lets them through. */
function withPipelineFlags(command: Command): Command {
  command.usage('FILE[#name] [pipeline flags] [flags] [-- pipeline flags]').allowUnknownOption().allowExcessArguments();
  for (const { flag, value, description } of flagsOfCommand(command.name() as PipelineCommand)) {
    command.option(value ? `${flag} <${value}>` : flag, description);
  }
  return command.helpOption(false).option('-h, --help', "show this help, with the pipeline's options if FILE is given");
}

function invocationOf(command: Command, beforeDivider: readonly string[], afterDivider: readonly string[]): Invocation {
  const name = command.name() as PipelineCommand;
  const [file, ...pipelineWords] = command.args;
  if (file === undefined || file.startsWith('-')) {
    throw new UsageError(`Name the pipeline's file first: millrace ${name} FILE [flags]`);
  }
  const [misused] = pipelineWords.map((word) => word.split('=')[0]).filter((flag) => isOwnFlag(flag, name));
  if (misused)
    throw new UsageError(`Flag ${misused} takes no value.\nIf it is an option of the pipeline, put it after "--".`);
  const ownFlags = new Map<string, string>();
  for (const option of command.options) {
    const key = option.attributeName();
    const given = beforeDivider.some((word) => word.split('=')[0] === option.long);
    if (given && command.getOptionValueSource(key) === 'cli') {
      ownFlags.set(option.long as string, String(command.getOptionValue(key)));
    }
  }
  return { command: name, target: targetOf(file), ownFlags, pipelineWords: [...pipelineWords, ...afterDivider] };
}
