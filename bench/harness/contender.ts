import { join } from 'node:path';
import { JOBS, type JobName } from '../catalogue';

export const ROOT = join(__dirname, '..', '..');

/** One column of the results: Millrace with some number of workers, or a peer. */
export interface Contender {
  label: string;
  /** False for baselines, which do not compute the job's answer. */
  answers: boolean;
  runs(job: JobName): boolean;
  /** The program and its arguments. It runs in the data folder. */
  command(job: JobName, dataFolder: string, output: string): string[];
}

export function millraceLabel(workers: number): string {
  return `Millrace ×${workers}`;
}

export const MILLRACE_ON_SPARK = 'Millrace on Spark';

export function millrace(workers: number, joinStrategy: string): Contender {
  const command = commandWith(joinStrategy, ['--workers', String(workers)]);
  return { label: millraceLabel(workers), answers: true, runs: () => true, command };
}

/** With the same properties as the DataFrame jobs in peers/spark_jobs.py. */
export function millraceOnSpark(master: string, joinStrategy: string): Contender {
  const conf = ['spark.ui.enabled=false', 'spark.driver.host=127.0.0.1', 'spark.driver.bindAddress=127.0.0.1'];
  const flags = ['--runner', 'spark', '--master', master, ...conf.flatMap((property) => ['--conf', property])];
  const runs = (job: JobName): boolean => job === 'movies' || job === 'words';
  return { label: MILLRACE_ON_SPARK, answers: true, runs, command: commandWith(joinStrategy, flags) };
}

function commandWith(joinStrategy: string, flags: string[]): Contender['command'] {
  return (job, dataFolder, output) => [
    ...[process.execPath, join(ROOT, 'bin', 'millrace.js'), 'run', join(ROOT, JOBS[job].pipeline)],
    ...Object.entries(JOBS[job].inputs).flatMap(([flag, file]) => [flag, join(dataFolder, file)]),
    ...(job === 'movies' ? ['--join', joinStrategy] : []),
    ...['--output', output, ...flags],
  ];
}
