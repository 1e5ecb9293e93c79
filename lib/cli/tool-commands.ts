import { Option, type Command } from 'commander';
import { checkCommand } from './check';
import { initCommand } from './init/command';
import { cancelCommand } from './jobs/cancel';
import { jobsCommand } from './jobs/list';
import { logsCommand } from './jobs/logs';
import { statusCommand } from './jobs/status';
import type { Choose } from './exit';
import { schemaCommand } from './schema/command';
import { targetOf } from './target';

/** The commands that help to write a pipeline. */
export function addProjectCommands(program: Command, choose: Choose): void {
  program
    .command('check')
    .description('Type-check a file and what it imports, which run does not do.')
    .argument('<FILE>')
    .action((file: string) => choose(async () => checkCommand(targetOf(file).file)));
  program
    .command('init')
    .description('Start a project with a pipeline and a test. It overwrites nothing.')
    .argument('[FOLDER]', 'where to put it', '.')
    .action((folder: string) => choose(async () => initCommand(folder)));
  program
    .command('schema')
    .description('Print a schema that reads a CSV, TSV, JSONL or Parquet file.')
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
