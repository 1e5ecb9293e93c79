import { dirname, join } from 'node:path';
import { findInstallation } from '../../lib/runners/spark/installation';
import { freePorts, type Daemons } from './daemons';

/** Two names for loopback, since Spark starts a speculative attempt only on another host. */
const WORKERS = [
  ['worker-1', '127.0.0.1'],
  ['worker-2', 'localhost'],
];
/** The daemons do next to nothing, so they get a small heap and the quick compiler. Executors do not. */
const DAEMON_OPTIONS = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dspark.master.rest.enabled=false';

/** Each worker has one core and folders of its own, and of this process's environment only the way to Node. */
export async function startSpark(daemons: Daemons): Promise<Record<string, string>> {
  const { sparkHome, java } = findInstallation();
  const [port, uiPort, ...workerPorts] = await freePorts(2 + 2 * WORKERS.length);
  const master = `spark://127.0.0.1:${port}`;
  const start = (name: string, mainClass: string, args: (string | number)[]): void =>
    daemons.start(name, [join(sparkHome, 'bin', 'spark-class'), mainClass, ...args.map(String)], {
      PATH: [dirname(process.execPath), dirname(java), '/usr/bin', '/bin'].join(':'),
      HOME: daemons.folderOf(name),
      TMPDIR: daemons.folderOf(name),
      SPARK_LOCAL_DIRS: daemons.folderOf(`${name}/local`),
      SPARK_HOME: sparkHome,
      SPARK_SCALA_VERSION: '2.13',
      SPARK_LOCAL_IP: '127.0.0.1',
      SPARK_DAEMON_MEMORY: '192m',
      SPARK_DAEMON_JAVA_OPTS: DAEMON_OPTIONS,
      AWS_EC2_METADATA_DISABLED: 'true',
    });
  const ui = `http://127.0.0.1:${uiPort}`;
  const aliveWorkers = async (): Promise<number> =>
    ((await (await fetch(`${ui}/json/`)).json()) as { aliveworkers: number }).aliveworkers;

  start('master', 'org.apache.spark.deploy.master.Master', [
    '--host',
    '127.0.0.1',
    '--port',
    port,
    '--webui-port',
    uiPort,
  ]);
  // A worker that comes too early waits some ten seconds before it tries again.
  await daemons.until('The master', async () => (await aliveWorkers()) === 0);
  for (const [name, host] of WORKERS) {
    const ports = ['--port', workerPorts.pop()!, '--webui-port', workerPorts.pop()!];
    const size = ['--cores', 1, '--memory', '2g', '--work-dir', daemons.folderOf(`${name}/work`)];
    start(name, 'org.apache.spark.deploy.worker.Worker', ['--host', host, ...ports, ...size, master]);
  }
  await daemons.until('A worker', async () => (await aliveWorkers()) === WORKERS.length);
  return { SPARK_MASTER: master, SPARK_MASTER_UI: ui, SPARK_LOCAL_IP: '127.0.0.1' };
}
