import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { exitAfter, ExitCode, type Action, type Choose } from './exit';
import { addPipelineCommands } from './pipeline-commands';
import { addJobCommands, addProjectCommands } from './tool-commands';

export function runProgram(argv: readonly string[]): Promise<void> {
  return exitAfter(() => actionFor(argv)());
}

function actionFor(argv: readonly string[]): Action {
  const takesPipeline = argv[0] === 'run' || argv[0] === 'explain';
  const divider = takesPipeline && argv.includes('--') ? argv.indexOf('--') : argv.length;
  const before = argv.slice(0, divider);
  let action: Action = async () => ExitCode.done;
  const choose: Choose = (chosen) => void (action = chosen);
  const program = new Command('millrace')
    .description('Runs data pipelines, written in TypeScript or JavaScript, on every core.')
    .version(
      (JSON.parse(readFileSync(join(__dirname, '../../../package.json'), 'utf8')) as { version: string }).version,
    )
    .configureHelp({ subcommandTerm: termOf })
    .enablePositionalOptions()
    .exitOverride();
  addPipelineCommands(program, [before, argv.slice(divider + 1)], choose);
  // Declaring them takes time that a short job would notice.
  if (!takesPipeline) for (const add of [addProjectCommands, addJobCommands]) add(program, choose);
  try {
    program.parse(before, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return async () => (error.exitCode === 0 ? ExitCode.done : ExitCode.usage);
  }
  return action;
}

function termOf(command: Command): string {
  const names = command.registeredArguments.map((each) => (each.required ? each.name() : `[${each.name()}]`));
  return [command.name(), ...(command.usage().startsWith('FILE') ? ['FILE'] : names)].join(' ');
}
