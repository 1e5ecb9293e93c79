import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS, type JobName } from '../catalogue';
import type { Data } from '../data/make-data';
import { BEAM_JOBS, DATASTREAM_JOBS, type Flink } from './flink';

export const ROOT = join(__dirname, '..', '..');
export const WORK = join(ROOT, 'bench', '.work');

/** One column of the results: Millrace with some number of workers, or a peer. */
export interface Contender {
  label: string;
  /** False for baselines, which do not compute the job's answer. */
  answers: boolean;
  runs(job: JobName): boolean;
  /** The program and its arguments. It runs in the data folder. */
  command(job: JobName, data: Data, output: string): string[];
}

export interface MillraceSetting {
  /** The movie job's strategy. */
  join?: string;
  memory?: string;
}

export function millraceLabel(workers: number): string {
  return `Millrace ×${workers}`;
}

export const MILLRACE_ON_SPARK = 'Millrace on Spark';
export const MILLRACE_ON_FLINK = 'Millrace on Flink';
export const OTHER_BUILD = 'Other build';

export function millrace(workers: number, setting: MillraceSetting = {}): Contender {
  const command = commandWith(setting, ['--workers', String(workers)]);
  return { label: millraceLabel(workers), answers: true, runs: () => true, command };
}

/** Runs this checkout's jobs from a copy, in a project where `millrace` is the package in the folder `build`. */
export function otherBuild(build: string, scratch: string, workers: number, setting: MillraceSetting = {}): Contender {
  const project = join(scratch, 'other-build');
  for (const folder of ['bench/jobs', 'bench/nexmark', 'samples'])
    cpSync(join(ROOT, folder), join(project, folder), { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "type": "commonjs" }');
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(build, join(project, 'node_modules', 'millrace'));
  // Whatever else a job imports, such as zod, is found one folder up.
  symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'));
  const command = commandWith(setting, ['--workers', String(workers)], build, project);
  return { label: OTHER_BUILD, answers: true, runs: () => true, command };
}

/** With the same properties as the DataFrame jobs in peers/spark_jobs.py. */
export function millraceOnSpark(master: string, setting: MillraceSetting): Contender {
  const conf = ['spark.ui.enabled=false', 'spark.driver.host=127.0.0.1', 'spark.driver.bindAddress=127.0.0.1'];
  const flags = ['--runner', 'spark', '--master', master, ...conf.flatMap((property) => ['--conf', property])];
  const runs = (job: JobName): boolean => job === 'movies' || job === 'words';
  return { label: MILLRACE_ON_SPARK, answers: true, runs, command: commandWith(setting, flags) };
}

/** On the job server and with the kind of workers that Beam's own SDKs get. */
export function millraceOnFlink({ master, jobEndpoint, slots }: Flink, setting: MillraceSetting): Contender {
  const cluster = ['--runner', 'flink', '--flink-master', master, '--job-endpoint', jobEndpoint];
  const command = commandWith(setting, [...cluster, '--environment', 'loopback', '--workers', String(slots)]);
  const runs = (job: JobName): boolean => BEAM_JOBS.includes(job) || DATASTREAM_JOBS.includes(job);
  return { label: MILLRACE_ON_FLINK, answers: true, runs, command };
}

function commandWith(setting: MillraceSetting, flags: string[], build = ROOT, project = ROOT): Contender['command'] {
  return (job, { folder, scale }, output) => {
    const { pipeline = `bench/jobs/${job}.ts`, inputs, options, isStream } = JOBS[job];
    const values = {
      ...Object.fromEntries(Object.entries(inputs).map(([name, file]) => [name, join(folder, file)])),
      ...options?.(scale),
      join: job === 'movies' ? setting.join : undefined,
      memory: setting.memory,
      'checkpoint-dir': isStream && `${output}.checkpoint`,
      output,
    };
    const given = Object.entries(values).flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name}`, String(value)],
    );
    return [process.execPath, join(build, 'bin', 'millrace.js'), 'run', join(project, pipeline), ...given, ...flags];
  };
}
