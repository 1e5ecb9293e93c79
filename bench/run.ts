import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import type { JobName } from './catalogue';
import { startCluster, stopCluster } from './cluster/cluster';
import { type Data, makeData } from './data/make-data';
import { type Contender, millrace, millraceOnFlink, millraceOnSpark, otherBuild, WORK } from './harness/contender';
import { type Flags, parseFlags } from './harness/flags';
import { type Flink, startSharedFlink } from './harness/flink';
import { findPeer, FLINK_LABELS, FLINK_PEERS, PEER_LABELS, peersSparkHome } from './harness/peers';
import { race, type Results } from './harness/race';
import { report } from './harness/report';

function log(message: string): void {
  console.error(message);
}

/** Returns the contenders, and what the report should say about the peers. */
function lineUp(
  flags: Flags,
  scratch: string,
  sparkMaster: string,
  flink?: Flink,
): { contenders: Contender[]; notes: string[] } {
  const contenders: Contender[] = [];
  const notes: string[] = [];
  for (const name of flags.peers) {
    const label = PEER_LABELS[name];
    const peer = findPeer(name, { cores: Math.max(...flags.workers), scratch, sparkMaster, flink });
    if ('missing' in peer) {
      notes.push(`${label} was skipped: ${peer.missing}.`);
    } else {
      contenders.push({ label, ...peer });
      if (name === 'spark') contenders.push(millraceOnSpark(sparkMaster, flags));
      if (peer.version) notes.push(`${label} ${peer.version}.`);
    }
  }
  if (flink) contenders.push(millraceOnFlink(flink, flags));
  if (flags.against) {
    contenders.push(otherBuild(resolve(flags.against), scratch, Math.max(...flags.workers), flags));
    notes.push(`The other build is ${flags.against}.`);
  }
  // The peers go first, so that the floor, if it runs, draws the input into the page cache for everyone.
  return { contenders: [...contenders, ...flags.workers.map((workers) => millrace(workers, flags))], notes };
}

async function chooseSparkMaster({ peers, workers, sparkMaster }: Flags, scratch: string): Promise<string> {
  const home = peers.includes('spark') ? peersSparkHome() : undefined;
  if (home) process.env.SPARK_HOME = home;
  if (sparkMaster !== 'standalone') return sparkMaster ?? `local[${Math.max(...workers)}]`;
  const { master, environment } = await startCluster(scratch, { s3: false });
  Object.assign(process.env, environment);
  return master;
}

function describeSetting({ scale, memory, runs, jobs, join: strategy }: Flags): string {
  const size = [scale, jobs.includes('movies') && `movies joined by ${strategy}`, memory && `--memory ${memory}`];
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `Scale: ${size.filter(Boolean).join(', ')}. Runs, alternating: ${runs}; figures are medians. Machine: ${machine}. Node ${process.version}.`;
}

async function main(flags: Flags): Promise<void> {
  const data = { folder: resolve(flags.data ?? join(WORK, String(flags.scale))), scale: flags.scale };
  makeData(data, flags.jobs, log);
  const scratch = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => void stopCluster(scratch).finally(() => process.exit(130)));
  await compare(flags, data, scratch).finally(() => stopCluster(scratch));
}

async function compare(flags: Flags, data: Data, scratch: string): Promise<void> {
  const sparkMaster = await chooseSparkMaster(flags, scratch);
  const needsFlink = flags.peers.some((name) => FLINK_PEERS.includes(name));
  const flink = needsFlink ? await startSharedFlink(scratch, Math.max(...flags.workers)) : undefined;
  const { contenders, notes } = lineUp(flags, scratch, sparkMaster, flink);
  if (flags.sparkMaster) notes.push(`Spark's master: ${flags.sparkMaster}.`);
  notes.forEach(log);
  // Otherwise the first contender would pay for loading Flink's classes.
  const onFlink = contenders.filter(({ label }) => FLINK_LABELS.includes(label));
  await race('empty', onFlink, { data, scratch, runs: 1, log: (message) => log(`To warm up: ${message}`) });
  const rows: [JobName, Results][] = [];
  for (const job of flags.jobs) rows.push([job, await race(job, contenders, { data, scratch, runs: flags.runs, log })]);

  console.log(`${[describeSetting(flags), ...notes].join(' ')}\n\n${report(rows, flags.workers, flags.scale)}`);
  if (rows.some(([, results]) => [...results.values()].includes('failed'))) process.exitCode = 1;
}

main(parseFlags(process.argv)).catch((error: Error) => {
  log(error.message);
  process.exitCode = 1;
});
