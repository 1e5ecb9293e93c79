import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ModuleKind, ScriptTarget, transpile } from 'typescript';
import { JOBS } from '../catalogue';
import { type Contender, ROOT } from './contender';

export const PEER_LABELS = { floor: 'Floor', duckdb: 'DuckDB', node: 'Plain Node', spark: 'Spark', tsx: 'Empty tsx' };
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

/** Peers run in the data folder, so a relative path would break. */
function programFrom(variable: string, fallback: string): string {
  const program = process.env[variable] || fallback;
  return program.includes('/') ? resolve(program) : program;
}

function probe(program: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function floor(): FoundPeer {
  return {
    answers: false,
    runs: (job) => job !== 'startup',
    command: (job) => ['wc', '-l', ...Object.values(JOBS[job].inputs)],
  };
}

function duckdb({ cores }: PeerSetting): FoundPeer {
  const program = programFrom('DUCKDB', 'duckdb');
  const version = probe(program, ['--version'])?.split(' ')[0];
  if (!version) return { missing: 'install duckdb-cli from conda-forge, and put it on PATH or name it in DUCKDB' };
  // Millrace keeps no order across a shuffle, so DuckDB need not either.
  const settings = `set threads = ${cores}; set preserve_insertion_order = false;\n`;
  return {
    version,
    answers: true,
    runs: (job) => job !== 'startup',
    command: (job, _dataFolder, output): string[] => {
      const query = readFileSync(join(SOURCES, 'duckdb', `${job}.sql`), 'utf8');
      return [program, '-bail', '-c', settings + query.replace('$output', () => `'${output.replaceAll("'", "''")}'`)];
    },
  };
}

/** Compiled beforehand, so that it pays nothing for TypeScript. */
function node({ scratch }: PeerSetting): FoundPeer {
  for (const name of readdirSync(join(SOURCES, 'node'))) {
    const source = readFileSync(join(SOURCES, 'node', name), 'utf8');
    const script = transpile(source, { module: ModuleKind.CommonJS, target: ScriptTarget.ES2022 });
    writeFileSync(join(scratch, name.replace(/\.ts$/, '.js')), script);
  }
  writeFileSync(join(scratch, 'package.json'), '{ "type": "commonjs" }');
  return {
    answers: true,
    runs: (job) => job !== 'startup' && job !== 'q1-parquet',
    command: (job, _dataFolder, output) => [process.execPath, join(scratch, `${job}.js`), output],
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
    command: (job, dataFolder, output) => [
      python,
      join(SOURCES, 'spark_jobs.py'),
      job,
      dataFolder,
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
    runs: (job) => job === 'startup',
    command: () => [process.execPath, require.resolve('tsx/cli'), empty],
  };
}

export function findPeer(name: PeerName, setting: PeerSetting): FoundPeer {
  return { floor, duckdb, node, spark, tsx }[name](setting);
}
