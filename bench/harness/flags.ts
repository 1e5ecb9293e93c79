import { availableParallelism } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { JOB_NAMES, JOBS, type JobName } from '../catalogue';
import { PEER_LABELS, type PeerName } from './peers';

export interface Flags {
  scale: number;
  memory?: string;
  against?: string;
  data?: string;
  jobs: JobName[];
  runs: number;
  /** In ascending order. */
  workers: number[];
  peers: PeerName[];
  join: string;
  sparkMaster?: string;
}

const PEER_NAMES = Object.keys(PEER_LABELS) as PeerName[];
const BATCH_JOBS = JOB_NAMES.filter((job) => !JOBS[job].isStream);

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError(`"${text}" is not a whole number above 0.`);
  return Number(text);
}

function factor(text: string): number {
  if (!(Number(text) > 0 && Number(text) < Infinity))
    throw new InvalidArgumentError(`"${text}" is not a number above 0.`);
  return Number(text);
}

function counts(text: string): number[] {
  return [...new Set(text.split(',').map(count))].sort((a, b) => a - b);
}

function someOf<Name extends string>(known: Name[], text: string): Name[] {
  const names = text.split(',');
  const unknown = names.find((name) => !known.includes(name as Name));
  if (unknown !== undefined) throw new InvalidArgumentError(`"${unknown}" is not one of ${known.join(', ')}.`);
  return known.filter((name) => names.includes(name));
}

export function parseFlags(argv: string[]): Flags {
  return new Command('npm run bench --')
    .description('Runs Millrace and its peers in turn, checks every answer, and prints the medians as Markdown.')
    .option('--scale <factor>', 'the size of the data, such as 0.1 or 10', factor, 1)
    .option('--data <folder>', 'where the data is, or is made (default: bench/.work/<scale>)')
    .option('--jobs <names>', 'jobs, with commas between', (text) => someOf(JOB_NAMES, text), BATCH_JOBS)
    .option('--runs <count>', 'runs of each job by each contender', count, 3)
    .option('--workers <counts>', 'such as 1,2; the peers get the largest', counts, [availableParallelism()])
    .option(
      '--peers <names>',
      `some of ${PEER_NAMES.join(', ')}, or "none"`,
      (text) => (text === 'none' ? [] : someOf(PEER_NAMES, text)),
      ['duckdb', 'polars'],
    )
    .option('--memory <size>', "Millrace's budget, such as 256M")
    .option('--against <folder>', 'another built checkout of Millrace, which runs the same jobs')
    .addOption(
      new Option('--join <strategy>', 'for the movie job')
        .choices(['cogroup', 'side-map', 'side-list'])
        .default('cogroup'),
    )
    .option('--spark-master <url>', 'for Spark and Millrace on it; "standalone" starts one (default: local)')
    .addHelpText(
      'after',
      '\nDUCKDB names the DuckDB binary, SPARK_PYTHON a python that has pyspark, and BEAM_PYTHON one that has apache-beam.',
    )
    .parse(argv)
    .opts<Flags>();
}
