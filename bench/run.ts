import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { JOBS, type JobName } from './catalogue';
import { startCluster, stopCluster } from './cluster/cluster';
import { hasDataSet, makeData } from './data/make-data';
import { type Contender, millrace, millraceOnSpark } from './harness/contender';
import { type Flags, parseFlags } from './harness/flags';
import { findPeer, PEER_LABELS, peersSparkHome } from './harness/peers';
import { race, type Results } from './harness/race';
import { report } from './harness/report';

function log(message: string): void {
  console.error(message);
}

function prepareData({ data, titles, jobs }: Flags): string {
  const folder = resolve(data ?? join(__dirname, '.work', String(titles)));
  for (const name of new Set(jobs.map((job) => JOBS[job].dataSet))) {
    if (!hasDataSet(folder, name)) log(`Making the ${name} data in ${folder}`);
    makeData(folder, titles, [name]);
  }
  return folder;
}

/** Returns the contenders, and what the report should say about the peers. */
function lineUp(flags: Flags, scratch: string, sparkMaster: string): { contenders: Contender[]; notes: string[] } {
  const contenders: Contender[] = [];
  const notes: string[] = [];
  for (const name of flags.peers) {
    const label = PEER_LABELS[name];
    const peer = findPeer(name, { cores: Math.max(...flags.workers), scratch, sparkMaster });
    if ('missing' in peer) {
      notes.push(`${label} was skipped: ${peer.missing}.`);
    } else {
      contenders.push({ label, ...peer });
      if (name === 'spark') contenders.push(millraceOnSpark(sparkMaster, flags.join));
      if (peer.version) notes.push(`${label} ${peer.version}.`);
    }
  }
  // The peers go first, so that the floor draws the input into the page cache for everyone.
  return { contenders: [...contenders, ...flags.workers.map((workers) => millrace(workers, flags.join))], notes };
}

async function chooseSparkMaster({ peers, workers, sparkMaster }: Flags, scratch: string): Promise<string> {
  const home = peers.includes('spark') ? peersSparkHome() : undefined;
  if (home) process.env.SPARK_HOME = home;
  if (sparkMaster !== 'standalone') return sparkMaster ?? `local[${Math.max(...workers)}]`;
  const { master, environment } = await startCluster(scratch, { s3: false });
  Object.assign(process.env, environment);
  return master;
}

function describeSetting({ titles, runs, jobs, join: strategy }: Flags): string {
  const scale = `${titles.toLocaleString('en')} titles${jobs.includes('movies') ? `, joined by ${strategy}` : ''}`;
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `Scale: ${scale}. Runs, alternating: ${runs}; figures are medians. Machine: ${machine}. Node ${process.version}.`;
}

async function main(flags: Flags): Promise<void> {
  const dataFolder = prepareData(flags);
  const scratch = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
  process.on('SIGINT', () => void stopCluster(scratch).finally(() => process.exit(130)));
  await compare(flags, dataFolder, scratch).finally(() => stopCluster(scratch));
}

async function compare(flags: Flags, dataFolder: string, scratch: string): Promise<void> {
  const { contenders, notes } = lineUp(flags, scratch, await chooseSparkMaster(flags, scratch));
  if (flags.sparkMaster) notes.push(`Spark's master: ${flags.sparkMaster}.`);
  notes.forEach(log);
  const rows: [JobName, Results][] = [];
  for (const job of flags.jobs)
    rows.push([job, await race(job, contenders, { dataFolder, scratch, runs: flags.runs, log })]);

  console.log(`${[describeSetting(flags), ...notes].join(' ')}\n\n${report(rows, flags.workers)}`);
  if (rows.some(([, results]) => [...results.values()].includes('failed'))) process.exitCode = 1;
}

main(parseFlags(process.argv)).catch((error: Error) => {
  log(error.message);
  process.exitCode = 1;
});
