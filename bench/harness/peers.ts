import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { JOBS } from '../catalogue';
import { jobSql, literal, programFrom, runSql } from '../duckdb';
import { type Contender, ROOT, WORK } from './contender';

export const PEER_LABELS = {
  floor: 'wc -l',
  duckdb: 'DuckDB',
  polars: 'Polars',
  node: 'Plain Node',
  spark: 'Spark',
  tsx: 'Empty tsx',
};
export type PeerName = keyof typeof PEER_LABELS;

export interface PeerSetting {
  cores: number;
  /** A folder for files that the peer needs while the benchmark runs. */
  scratch: string;
  /** A local Spark by default. */
  sparkMaster?: string;
}

/** A peer that can run, with its version where that matters, or how to get one that cannot. */
export type FoundPeer = (Omit<Contender, 'label'> & { version?: string }) | { missing: string };

const SOURCES = join(ROOT, 'bench', 'peers');
const POLARS_VERSION = '0.26.1';

function probe(program: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function floor(): FoundPeer {
  return {
    answers: false,
    runs: (job) => !JOBS[job].short,
    command: (job) => ['wc', '-l', ...Object.values(JOBS[job].inputs)],
  };
}

function duckdb({ cores }: PeerSetting): FoundPeer {
  const program = programFrom('DUCKDB', 'duckdb');
  const [{ version }] = runSql<{ version: string }>('select version() as version');
  // Millrace keeps no order across a shuffle, so DuckDB need not either.
  const settings = `set threads = ${cores}; set preserve_insertion_order = false;\n`;
  return {
    version,
    answers: true,
    runs: () => true,
    command: (job, { scale }, output): string[] => {
      const sql = jobSql(job, scale).replace('$output', () => literal(output));
      return [program, '-bail', '-c', settings + sql];
    },
  };
}

/** Polars is not in package.json, since its packages for other platforms fail `npm ci`. */
function installPolars(folder: string): void {
  // The native package asks for Node 22, so on Node 20 npm leaves it out unless it is named. It runs there all the same.
  const abi = process.platform === 'linux' ? '-gnu' : '';
  const names = ['nodejs-polars', `nodejs-polars-${process.platform}-${process.arch}${abi}`];
  mkdirSync(folder, { recursive: true });
  const packages = names.map((name) => `${name}@${POLARS_VERSION}`);
  const flags = ['--prefix', folder, '--save-exact', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  spawnSync('npm', ['install', ...flags, ...packages], { stdio: ['ignore', 'ignore', 'inherit'] });
}

function polars({ cores }: PeerSetting): FoundPeer {
  const folder = join(WORK, `polars-${POLARS_VERSION}`);
  const environment = [`NODE_PATH=${join(folder, 'node_modules')}`, `POLARS_MAX_THREADS=${cores}`];
  const script = [...environment, process.execPath, join(SOURCES, 'polars-jobs.js')];
  if (!probe('env', script)) installPolars(folder);
  const jobs = probe('env', script)?.split(' ');
  if (!jobs) return { missing: `nodejs-polars ${POLARS_VERSION} could not be installed in ${folder}` };
  return {
    version: `(nodejs-polars) ${POLARS_VERSION}`,
    answers: true,
    runs: (job) => jobs.includes(job),
    command: (job, { scale }, output): string[] => {
      const options = JSON.stringify(JOBS[job].options?.(scale) ?? {});
      return ['env', ...script, job, output, options];
    },
  };
}

/** Compiled beforehand, so that it pays nothing for TypeScript. */
function node({ scratch }: PeerSetting): FoundPeer {
  for (const name of readdirSync(join(SOURCES, 'node'))) {
    const source = readFileSync(join(SOURCES, 'node', name), 'utf8');
    const script = transformSync(source, { loader: 'ts', format: 'cjs' }).code;
    writeFileSync(join(scratch, name.replace(/\.ts$/, '.js')), script);
  }
  writeFileSync(join(scratch, 'package.json'), '{ "type": "commonjs" }');
  return {
    answers: true,
    runs: (job) => existsSync(join(SOURCES, 'node', `${job}.ts`)),
    command: (job, _data, output) => [process.execPath, join(scratch, `${job}.js`), output],
  };
}

function sparkPython(): string {
  return programFrom('SPARK_PYTHON', 'python3');
}

/** The Spark that the peer runs on, so that Millrace's runner can use the same. */
export function peersSparkHome(): string | undefined {
  return process.env.SPARK_HOME || probe(sparkPython(), ['-c', 'import pyspark; print(pyspark.__path__[0])']);
}

function spark({ cores, sparkMaster = `local[${cores}]` }: PeerSetting): FoundPeer {
  const python = sparkPython();
  const version = probe(python, ['-c', 'import pyspark; print(pyspark.__version__)']);
  if (!version) {
    return {
      missing: 'install pyspark and openjdk from conda-forge, name their python in SPARK_PYTHON, and set JAVA_HOME',
    };
  }
  return {
    version,
    answers: true,
    runs: (job) => job === 'movies' || job === 'words',
    command: (job, data, output) => [
      python,
      join(SOURCES, 'spark_jobs.py'),
      job,
      data.folder,
      output,
      String(cores),
      sparkMaster,
    ],
  };
}

function tsx({ scratch }: PeerSetting): FoundPeer {
  const empty = join(scratch, 'empty.ts');
  writeFileSync(empty, '');
  return {
    answers: false,
    runs: (job) => job === 'empty',
    command: () => [process.execPath, require.resolve('tsx/cli'), empty],
  };
}

export function findPeer(name: PeerName, setting: PeerSetting): FoundPeer {
  return { floor, duckdb, polars, node, spark, tsx }[name](setting);
}
