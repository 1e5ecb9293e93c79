import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError, Option } from 'commander';
import { UsageError } from '../base/errors';
import { bundleCommand, type BundleFlags } from './bundle';
import { checkCommand } from './check';
import { exitAfter, ExitCode } from './exit';
import { explainCommand, helpCommand } from './explain';
import { flagsOf, isOwnFlag, refuseFlagAsValue, runnerIn, type FlagName, type PipelineCommand } from './flags';
import { initCommand } from './init/command';
import { targetOf, type Invocation } from './invocation';
import { cancelCommand, jobsCommand, logsCommand, statusCommand } from './jobs/commands';
import { detachCommand } from './jobs/detach';
import { previewCommand } from './preview/command';
import { runCommand } from './run';
import { schemaCommand } from './schema/command';

/** Gives the exit code. */
type Action = () => Promise<number>;

/** Takes what the command line asks for, to be run once commander has returned. */
type Choose = (action: Action) => void;

/** The `millrace` command. It ends the process. */
export function main(argv: readonly string[]): Promise<void> {
  return exitAfter(() => actionFor(argv)());
}

function actionFor(argv: readonly string[]): Action {
  const takesPipeline = argv[0] === 'run' || argv[0] === 'explain';
  const divider = takesPipeline && argv.includes('--') ? argv.indexOf('--') : argv.length;
  let action: Action = async () => ExitCode.done;
  const choose: Choose = (chosen) => void (action = chosen);
  const { version } = JSON.parse(readFileSync(join(__dirname, '../../../package.json'), 'utf8')) as { version: string };
  const program = new Command('millrace')
    .description('Runs data pipelines, written in TypeScript or JavaScript, on every core.')
    .version(version)
    .configureHelp({ subcommandTerm: termOf })
    .enablePositionalOptions()
    .exitOverride();
  const line = { runner: runnerIn(argv.slice(0, divider)), afterDivider: argv.slice(divider + 1) };
  for (const name of ['run', 'explain'] as const) addPipelineCommand(program, name, line, choose);
  // Declaring them takes time that a short job would notice.
  if (!takesPipeline) for (const add of [addProjectCommands, addJobCommands]) add(program, choose);
  program.hook('preSubcommand', (_, command) => {
    // Spark's own flags are what `--submit-arg` is for.
    for (const option of command.options.filter(({ required, long }) => required && long !== '--submit-arg')) {
      command.on(`option:${option.name()}`, (text: string) => refuseFlagAsValue(option.long!, text, argv));
    }
  });
  try {
    program.parse(argv.slice(0, divider), { from: 'user' });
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

/** A pipeline's flags are only known once it has loaded, so commander lets unknown ones through. */
function addPipelineCommand(
  program: Command,
  name: PipelineCommand,
  { runner, afterDivider }: { runner: string | undefined; afterDivider: string[] },
  choose: Choose,
): void {
  const command = program
    .command(name)
    .description(name === 'run' ? 'Run a pipeline.' : "Print a pipeline's stages without running it.")
    .usage('FILE[#name] [pipeline flags] [flags] [-- pipeline flags]')
    .allowUnknownOption()
    .allowExcessArguments();
  const flags: { [Name in FlagName]?: string[] } = {};
  for (const [flag, { value, help }] of flagsOf(name, runner)) {
    command.option(value ? `${flag} <${value}>` : flag, help);
    command.on(`option:${flag.slice(2)}`, (text: string = '') => (flags[flag] ??= []).push(text));
  }
  command.helpOption(false).option('-h, --help', "show this help, with the pipeline's options if FILE is given");
  command.action(({ help }: { help?: true }) => {
    const [file, ...words] = command.args;
    if (help && file === undefined) command.help();
    if (file === undefined || file.startsWith('-')) {
      throw new UsageError(`Name the pipeline's file first: millrace ${name} FILE [flags]`);
    }
    const misused = words.map((word) => word.split('=')[0]).find((flag) => isOwnFlag(flag, name, runner));
    if (misused) {
      throw new UsageError(`Flag ${misused} takes no value.\nIf it is an option of the pipeline, put it after "--".`);
    }
    const invocation = { command: name, target: targetOf(file), flags, pipelineWords: [...words, ...afterDivider] };
    choose(() => (help ? helpCommand(invocation, command) : pipelineCommand(invocation)));
  });
}

function pipelineCommand(invocation: Invocation): Promise<number> {
  if (invocation.command === 'explain') return explainCommand(invocation);
  if (invocation.flags['--preview']) return previewCommand(invocation);
  return invocation.flags['--detach'] ? detachCommand(invocation) : runCommand(invocation);
}

/** The commands that help to write a pipeline. */
export function addProjectCommands(program: Command, choose: Choose): void {
  program
    .command('check')
    .description('Type-check a file and what it imports, which run does not do.')
    .argument('<FILE>')
    .action((file: string) => choose(async () => checkCommand(targetOf(file).file)));
  const each = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  program
    .command('bundle')
    .description('Make a folder that runs pipelines, or programs that use them, with Node alone.')
    .argument('<FILE...>')
    .option('--out <folder>', 'where to put it', 'bundle')
    .option('--external <package>', 'copy this package instead of bundling it, as a native addon needs', each)
    .option('--pipeline <file>', 'a module that defines a pipeline through a function of another file', each)
    .action((files: string[], flags: BundleFlags) => choose(() => bundleCommand(files, flags)));
  program
    .command('init')
    .description('Start a project with a pipeline and a test. It overwrites nothing.')
    .argument('[FOLDER]', 'where to put it', '.')
    .action((folder: string) => choose(async () => initCommand(folder)));
  program
    .command('schema')
    .description('Print a schema that reads a CSV, TSV, JSONL or Parquet file, or a folder or glob of them.')
    .argument('<FILE>')
    .addOption(
      new Option('--format <name>', 'what the file is (default: detected)').choices(['csv', 'jsonl', 'parquet']),
    )
    .option('--rows <count>', 'look at only this many rows (default: all)')
    .option('--encoding <name>', 'such as windows-1252 (default: UTF-8)')
    .option('--skip-lines <count>', 'lines above the header or the first row')
    .option('--date-format <pattern>', 'how dates are written, such as DD/MM/YYYY')
    .option('--delimiter <character>', 'CSV: what separates cells; \\t is a tab')
    .option('--no-header', 'CSV: the first row is data')
    .option('--no-quote', 'CSV: quotes are data')
    .option('--null-value <text>', 'CSV: the text of a missing value')
    .option('--decimal-comma', 'CSV: numbers are written as 1,5')
    .option('--thousands-separator <character>', 'CSV: the mark between groups of digits')
    .action((file: string, flags: object) => choose(() => schemaCommand(file, flags)));
}

/** The commands for jobs that `run --detach` started. */
export function addJobCommands(program: Command, choose: Choose): void {
  const id = "the job's id, or the start of it";
  program
    .command('jobs')
    .description('List the jobs that run --detach started.')
    .option('--json', 'print a JSON line for each')
    .option('--prune', 'first remove the records, logs and stdout of those that have ended')
    .action((flags: object) => choose(() => jobsCommand(flags)));
  program
    .command('status')
    .description("Show a job's state and progress.")
    .argument('[ID]', `${id} (default: the newest job)`)
    .option('--json', 'print it as JSON')
    .option('--wait', "wait for the job's end, and exit with its code")
    .action((job: string | undefined, flags: object) => choose(() => statusCommand(job, flags)));
  program
    .command('logs')
    .description("Print a job's log.")
    .argument('[ID]', `${id} (default: the newest job)`)
    .option('-f, --follow', 'go on until the job ends')
    .option('--stdout', 'print what it wrote to stdout instead')
    .action((job: string | undefined, flags: object) => choose(() => logsCommand(job, flags)));
  program
    .command('cancel')
    .description('Stop a job, and wait until it has cleaned up.')
    .argument('<ID>', id)
    .option('--drain', "close a stream's windows and write them first")
    .addOption(new Option('--force', 'kill it at once').conflicts('drain'))
    .action((job: string, flags: object) => choose(() => cancelCommand(job, flags)));
}
