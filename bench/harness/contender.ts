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

export function millrace(workers: number, joinStrategy: string): Contender {
  return {
    label: millraceLabel(workers),
    answers: true,
    runs: () => true,
    command: (job, dataFolder, output) => [
      ...[process.execPath, join(ROOT, 'bin', 'millrace.js'), 'run', join(ROOT, JOBS[job].pipeline)],
      ...Object.entries(JOBS[job].inputs).flatMap(([flag, file]) => [flag, join(dataFolder, file)]),
      ...(job === 'movies' ? ['--join', joinStrategy] : []),
      ...['--output', output, '--workers', String(workers)],
    ],
  };
}
