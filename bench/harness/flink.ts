import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { findInstallation } from '../../lib/runners/beam/flink/installation';
import type { JobName } from '../catalogue';
import { Daemons, freePorts } from '../cluster/daemons';
import { LOOPBACK, QUICK_JVM, startFlink } from '../cluster/flink';

/** The jobs that have a version for Beam's Python and Go SDKs, and for Flink's own API. */
export const BEAM_JOBS: readonly JobName[] = ['movies', 'words', 'empty'];
export const DATASTREAM_JOBS: readonly JobName[] = ['windowed-count', 'empty'];

export interface Flink {
  readonly master: string;
  /** Of Beam's job server. */
  readonly jobEndpoint: string;
  readonly slots: number;
}

/** The cluster and the job server that all contenders share. `stopCluster(folder)` ends them. */
export async function startSharedFlink(folder: string, slots: number): Promise<Flink> {
  const daemons = new Daemons(folder);
  const { FLINK_MASTER: master } = await startFlink(daemons, {
    // A task manager for each slot. Within one, Beam may give both halves of a stage to the same Python process.
    machines: Array.from({ length: slots }, () => LOOPBACK),
    heapMb: 2048,
    // G1's concurrent work would take a core from the jobs.
    jvmOptions: ['-XX:+UseParallelGC'],
    configuration: {
      // Beam's classes are then loaded and compiled once, and not for each job.
      'classloader.resolve-order': 'parent-first',
      'execution.checkpointing.dir': `file://${daemons.folderOf('flink-checkpoints')}`,
    },
  });
  const [java, ...options] = findInstallation().command;
  const [port] = await freePorts(1);
  const home = daemons.folderOf('job-server');
  const jvm = [java, ...QUICK_JVM, `-Djava.io.tmpdir=${home}`, ...options];
  const ports = ['--job-port', String(port), '--artifact-port', '0', '--expansion-port', '-1'];
  // Beam's Go SDK has no option that names the cluster.
  const flags = ['--flink-master', master, '--job-host', LOOPBACK.host, ...ports, '--artifacts-dir', home];
  daemons.start('job-server', [...jvm, 'org.apache.beam.runners.flink.FlinkJobServerDriver', ...flags], {});
  await daemons.until('The job server', async () =>
    (await readFile(join(home, 'log'), 'utf8')).includes('JobService started'),
  );
  return { master, jobEndpoint: `${LOOPBACK.host}:${port}`, slots };
}
