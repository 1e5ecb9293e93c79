import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RunSettings } from 'millrace';
import { Daemons } from '../../bench/cluster/daemons';
import { QUICK_JVM, startFlink } from '../../bench/cluster/flink';
import { findInstallation } from '../../lib/runners/beam/flink/installation';
import { JobServer } from '../../lib/runners/beam/flink/job-server';
import { Network } from './network';
import type { Part } from './program';

const ROOT = join(__dirname, '../..');
/** So that a dead task manager is missed in seconds, and the REST API answers from no cache. */
const CONFIGURATION = { 'heartbeat.interval': '500 ms', 'web.refresh-interval': '1 ms' };

/** What to say if Java or Flink's jars are not installed. */
export function flinkAbsence(): string | undefined {
  try {
    return void findInstallation();
  } catch (error) {
    return (error as Error).message.replaceAll('\n', ' ');
  }
}

/**
 * A standalone job manager, a job server, and two task managers of one slot. Each manager is in a network namespace of
 * its own, and sees neither the checkout nor the temporary files of the driver and the job server.
 */
export class FlinkCluster implements Part {
  readonly env = {};
  readonly absence = flinkAbsence() ?? Network.absence;
  readonly network = new Network();
  folder = '';
  master = '';
  daemons!: Daemons;
  #jobEndpoint = '';
  #server: JobServer | undefined;

  get settings(): RunSettings {
    const beam = { jobEndpoint: this.#jobEndpoint, driverHost: this.network.host };
    const flink = { master: this.master, stateDir: join(this.folder, 'state') };
    return { runner: 'flink', flink, beam, tempDir: this.#private };
  }

  /** As `settings`. Without `--job-endpoint`, the command starts a job server of its own. */
  flags({ sharesServer } = { sharesServer: true }): string[] {
    const own = ['--runner', 'flink', '--flink-master', this.master, '--driver-host', this.network.host];
    return [...own, '--temp-dir', this.#private, ...(sharesServer ? ['--job-endpoint', this.#jobEndpoint] : [])];
  }

  get #private(): string {
    return join(this.folder, 'driver');
  }

  async start(): Promise<void> {
    this.folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-flink-cluster-')));
    this.daemons = new Daemons(this.folder);
    // The cluster has the jars already. Beam uploads those of its class path with every job, but for any on this path.
    const jars = join(this.#private, 'server/gradle/wrapper');
    cpSync(findInstallation().place, jars, { recursive: true });
    this.#server = new JobServer(findInstallation(jars), join(this.#private, 'server'), ['-Xmx512m', ...QUICK_JVM]);
    await this.network.start(3, [ROOT, this.#private]);
    const [jobManager, ...machines] = this.network.machines;
    const shape = { jobManager, machines, jvmOptions: QUICK_JVM, configuration: CONFIGURATION };
    this.master = (await startFlink(this.daemons, shape)).FLINK_MASTER;
    this.#jobEndpoint = await this.#server.endpoint;
  }

  async stop(): Promise<void> {
    await Promise.all([this.#server?.stop(), this.daemons?.stop()]);
    await this.network.stop();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  async get(path: string): Promise<any> {
    return (await fetch(`http://${this.master}/${path}`)).json();
  }

  /** The job that was submitted last. */
  async lastJob(): Promise<any> {
    const { jobs } = await this.get('jobs/overview');
    return this.get(`jobs/${jobs.sort((a, b) => b['start-time'] - a['start-time'])[0].jid}`);
  }

  /** How often the last job has been restarted. */
  async restarts(): Promise<number> {
    return (await this.get(`jobs/${(await this.lastJob()).jid}/exceptions`)).exceptionHistory.entries.length;
  }

  /** Another takes its place, some seconds later. */
  killTaskManager(number: 1 | 2): void {
    process.kill(Number(readFileSync(join(this.folder, `task-manager-${number}`, 'pid'), 'utf8')), 'SIGKILL');
  }
}
