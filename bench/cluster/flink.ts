import { copyFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findInstallation } from '../../lib/runners/beam/flink/installation';
import { freePorts, type Daemons } from './daemons';

const WORKER = join(__dirname, '../../dist/millrace-worker.cjs');
export const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
/** Starts a task manager again when it dies, as a service manager would, and keeps its id in the file `pid`. */
const SUPERVISED = 'while :; do "$@" & echo $! > ~/pid; wait $!; sleep 0.2; done';

export interface Machine {
  readonly host: string;
  /** What runs a command there. */
  readonly prefix: readonly string[];
}

export interface FlinkShape {
  readonly jobManager?: Machine;
  /** One for each task manager. */
  readonly machines?: readonly Machine[];
  /** These three are for each task manager. */
  readonly slots?: number;
  readonly heapMb?: number;
  readonly jvmOptions?: readonly string[];
  readonly configuration?: Readonly<Record<string, string | number | boolean>>;
}

export const LOOPBACK: Machine = { host: '127.0.0.1', prefix: [] };

/**
 * A standalone cluster. Each task manager has a folder of its own, and on its PATH Node and a copy of millrace-worker.
 * Returns the address of the REST API, as FLINK_MASTER.
 */
export async function startFlink(daemons: Daemons, shape: FlinkShape = {}): Promise<Record<string, string>> {
  const { jobManager = LOOPBACK, machines = [LOOPBACK, LOOPBACK], slots = 1, heapMb = 1024, jvmOptions = [] } = shape;
  const { host, prefix } = jobManager;
  const [java, ...options] = findInstallation().command;
  const [rpcPort, restPort] = await freePorts(2);
  const start = (name: string, before: readonly string[], mainClass: string, own: object): void => {
    const folder = daemons.folderOf(name);
    const common = { 'jobmanager.rpc.address': host, 'jobmanager.rpc.port': rpcPort };
    writeFileSync(join(folder, 'config.yaml'), JSON.stringify({ ...common, ...own, ...shape.configuration }));
    const log = ['-Dorg.slf4j.simpleLogger.showDateTime=true', `-Djava.io.tmpdir=${folder}`];
    daemons.start(name, [...before, ...log, ...options, `org.apache.flink.runtime.${mainClass}`, '-c', folder], {
      PATH: [folder, dirname(process.execPath), '/usr/bin', '/bin'].join(':'),
      HOME: folder,
      TMPDIR: folder,
      AWS_EC2_METADATA_DISABLED: 'true',
    });
  };

  start('job-manager', [...prefix, java, '-Xmx512m', ...QUICK_JVM], 'entrypoint.StandaloneSessionClusterEntrypoint', {
    // It uploads jars to itself as localhost.
    'jobmanager.bind-host': jobManager === LOOPBACK ? host : '0.0.0.0',
    'rest.address': host,
    'rest.bind-address': host,
    'rest.port': restPort,
    'web.submit.enable': false,
  });
  for (const [index, machine] of machines.entries()) {
    const name = `task-manager-${index + 1}`;
    copyFileSync(WORKER, join(daemons.folderOf(name), 'millrace-worker'));
    const before = [...machine.prefix, 'sh', '-c', SUPERVISED, 'sh', java, `-Xmx${heapMb}m`, ...jvmOptions];
    start(name, before, 'taskexecutor.TaskManagerRunner', {
      'taskmanager.host': machine.host,
      'taskmanager.bind-host': machine.host,
      'taskmanager.numberOfTaskSlots': slots,
      'cluster.registration.error-delay': '200 ms',
      ...resources(slots, heapMb),
    });
  }
  const master = `${host}:${restPort}`;
  await daemons.until('Flink', async () => {
    const overview = (await (await fetch(`http://${master}/overview`)).json()) as { taskmanagers: number };
    return overview.taskmanagers === machines.length;
  });
  return { FLINK_MASTER: master };
}

/** Flink's scripts work these out from one size. Maven has no scripts. */
function resources(cores: number, heapMb: number): object {
  const megabytes = {
    'framework.heap.size': 128,
    'framework.off-heap.size': 128,
    'task.heap.size': heapMb - 128,
    'task.off-heap.size': 256,
    'managed.size': 128,
    'network.min': 128,
    'network.max': 128,
    'jvm-metaspace.size': 256,
    'jvm-overhead.min': 192,
    'jvm-overhead.max': 192,
  };
  const sizes = Object.entries(megabytes).map(([name, size]) => [`taskmanager.memory.${name}`, `${size}m`]);
  return { 'taskmanager.cpu.cores': cores, ...Object.fromEntries(sizes) };
}
