import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { findInstallation } from '../../lib/runners/beam/flink/installation';
import { JOBS } from '../catalogue';
import { QUICK_JVM } from '../cluster/flink';
import { jobSql, literal, programFrom, runSql } from '../duckdb';
import { type Contender, MILLRACE_ON_FLINK, ROOT, WORK } from './contender';
import { BEAM_JOBS, DATASTREAM_JOBS, type Flink } from './flink';

export const PEER_LABELS = {
  floor: 'wc -l',
  duckdb: 'DuckDB',
  polars: 'Polars',
  node: 'Plain Node',
  spark: 'Spark',
  'beam-python': 'Beam Python',
  'beam-go': 'Beam Go',
  datastream: 'DataStream',
  tsx: 'Empty tsx',
};
export type PeerName = keyof typeof PEER_LABELS;
export const FLINK_PEERS: readonly PeerName[] = ['beam-python', 'beam-go', 'datastream'];
export const FLINK_LABELS = [MILLRACE_ON_FLINK, ...FLINK_PEERS.map((name) => PEER_LABELS[name])];

export interface PeerSetting {
  cores: number;
  /** A folder for files that the peer needs while the benchmark runs. */
  scratch: string;
  /** A local Spark by default. */
  sparkMaster?: string;
  /** Set if one of `FLINK_PEERS` runs. */
  flink?: Flink;
}

/** A peer that can run, with its version where that matters, or how to get one that cannot. */
export type FoundPeer = (Omit<Contender, 'label'> & { version?: string }) | { missing: string };

const SOURCES = join(ROOT, 'bench', 'peers');
const POLARS_VERSION = '0.26.1';

function probe(program: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function build(program: string, args: string[]): boolean {
  return spawnSync(program, args, { stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
}

function floor(): FoundPeer {
  return {
    answers: false,
    runs: (job) => !JOBS[job].short && !JOBS[job].isStream,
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
    runs: (job) => !JOBS[job].isStream,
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
  build('npm', ['install', ...flags, ...packages]);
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

function beamPython({ flink }: PeerSetting): FoundPeer {
  const python = programFrom('BEAM_PYTHON', 'python3');
  const script = 'import apache_beam, sys; print(apache_beam.__version__); print(sys.executable)';
  const [version, executable] = probe(python, ['-c', script])?.split('\n') ?? [];
  if (!version) return { missing: 'install apache-beam from PyPI, and name its python in BEAM_PYTHON' };
  const { jobEndpoint, slots } = flink!;
  const options = [
    '--runner=PortableRunner',
    `--job_endpoint=${jobEndpoint}`,
    `--parallelism=${slots}`,
    // A process for each task manager, since threads would share one core. Beam starts them with the `python` on PATH.
    '--environment_type=LOOPBACK',
    '--experiments=use_loopback_process_worker',
    // Millrace also reuses objects, and keeps its workers between stages.
    '--object_reuse',
    '--environment_cache_millis=10000',
  ];
  const program = ['env', `PATH=${dirname(executable)}:${process.env.PATH}`, python, join(SOURCES, 'beam_jobs.py')];
  return {
    version,
    answers: true,
    runs: (job) => BEAM_JOBS.includes(job),
    command: (job, _data, output) => [...program, job, output, ...options],
  };
}

function beamGo({ scratch, flink }: PeerSetting): FoundPeer {
  const [source, program] = [join(SOURCES, 'beam-go'), join(scratch, 'beam-go')];
  if (!build('go', ['build', '-C', source, '-o', program])) return { missing: `\`go build\` failed in ${source}` };
  const options = [`--endpoint=${flink!.jobEndpoint}`, `--parallelism=${flink!.slots}`];
  return {
    version: /beam\/sdks\/v2 v(\S+)/.exec(readFileSync(join(source, 'go.mod'), 'utf8'))?.[1],
    answers: true,
    runs: (job) => BEAM_JOBS.includes(job),
    command: (job, _data, output) => [program, '--job', job, '--output', output, ...options],
  };
}

/** Flink's own API, submitted as `flink run` does it. */
function datastream({ scratch, flink }: PeerSetting): FoundPeer {
  const { command, flinkVersion } = findInstallation();
  const [java, ...options] = command;
  const folder = join(scratch, 'datastream');
  const [classes, jar] = [join(folder, 'classes'), join(folder, 'jobs.jar')];
  const source = join(SOURCES, 'FlinkJobs.java');
  const isBuilt =
    build(java, [...options, 'com.sun.tools.javac.Main', '-proc:none', '-d', classes, source]) &&
    build(java, ['sun.tools.jar.Main', 'cfe', jar, 'FlinkJobs', '-C', classes, '.']);
  if (!isBuilt)
    return { missing: `${source} did not compile. It needs a JDK, and flink-connector-files in FLINK_JARS` };
  const configuration = { 'parallelism.default': flink!.slots, 'execution.checkpointing.interval': '1 s' };
  writeFileSync(join(folder, 'config.yaml'), JSON.stringify(configuration));
  const client = ['env', `FLINK_CONF_DIR=${folder}`, java, ...QUICK_JVM, `-Djava.io.tmpdir=${folder}`, ...options];
  const run = ['org.apache.flink.client.cli.CliFrontend', 'run', '--jobmanager', flink!.master, jar];
  return {
    version: `(Flink) ${flinkVersion}`,
    answers: true,
    runs: (job) => DATASTREAM_JOBS.includes(job),
    command: (job, { scale }, output) => [
      ...client,
      ...run,
      job,
      output,
      String(JOBS[job].options?.(scale).events ?? 0),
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
  const peers = { floor, duckdb, polars, node, spark, 'beam-python': beamPython, 'beam-go': beamGo, datastream, tsx };
  return peers[name](setting);
}
