import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { makeFolders } from '../../../base/atomic-write';
import { UsageError } from '../../../base/errors';
import { hasUnboundedStage } from '../../../compiler/stage';
import type { Submission } from '../../../driver/runner';
import { defaultWorkerCount } from '../../capacity';
import type { BeamEngine, BeamJob, Placement, SubmittedJob } from '../engine';
import { JobService } from '../job-service';
import { placementOf, type PortableSettings } from '../portable';
import { flinkConfigurationOf, MAX_PARALLELISM, pipelineOptionsOf, type JobShape } from './configuration';
import { FlinkJob } from './flink-job';
import { findInstallation } from './installation';
import { JobServer } from './job-server';
import type { FlinkOptions } from './options';
import { FlinkRest, type Overview } from './rest';
import { Snapshots } from './snapshots';

/** A job that has just ended gives its slots back within this time. */
const SLOTS_MS = 3000;
/** The JVM translates the pipeline, and at most passes blocks on, so its best code would not pay. */
const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export interface FlinkSettings extends PortableSettings {
  readonly flink?: FlinkOptions;
}

/** `runner: 'flink'`: Beam's Flink runner, on a cluster or with a local Flink. */
export function flinkEngine(job: Submission, settings: FlinkSettings): BeamEngine {
  return new FlinkEngine(job, settings);
}

class FlinkEngine implements BeamEngine {
  readonly name = 'flink';
  readonly rollsBack = true;
  readonly keepsState = true;
  readonly #id = randomBytes(16).toString('hex');
  readonly #job: Submission;
  readonly #settings: FlinkSettings;
  readonly #options: FlinkOptions;
  readonly #cluster: FlinkRest | undefined;
  readonly #snapshots: Snapshots | undefined;
  // `open` sets these.
  #folder: string | undefined;
  #server: JobServer | undefined;
  #service: JobService | undefined;
  #stateDir: string | undefined;
  #parallelism = 0;

  constructor(job: Submission, settings: FlinkSettings) {
    const { master, savepoint } = (this.#options = settings.flink ?? {});
    const { checkpointDir } = job.settings;
    const isStream = hasUnboundedStage(job.compiled);
    this.#job = job;
    this.#settings = settings;
    this.#cluster = master === undefined ? undefined : new FlinkRest(master);
    if (isStream && checkpointDir !== undefined) this.#snapshots = new Snapshots(checkpointDir, this.#cluster);
    else if (savepoint !== undefined) {
      throw new UsageError(
        '--flink-savepoint is for a stream with --checkpoint-dir (checkpointDir).\n' +
          "That folder has the offsets and the pending output that belong with Flink's state.",
      );
    }
  }

  async open(signal: AbortSignal): Promise<Placement> {
    const { beam = {}, workers } = this.#settings;
    const cluster = this.#cluster;
    const installation = beam.jobEndpoint ? undefined : findInstallation(this.#options.jars);
    await makeFolders(this.#job.settings.tempDir);
    this.#folder = await mkdtemp(resolve(this.#job.settings.tempDir, 'millrace-flink-'));
    this.#server = installation && new JobServer(installation, this.#folder, QUICK_JVM);
    if (cluster) checkVersion(await overviewOf(cluster, signal), installation?.flinkVersion);
    if (this.#snapshots) {
      this.#stateDir = await this.#findStateDir(this.#snapshots);
      await this.#snapshots.open(this.#id, signal);
    }
    this.#parallelism = cluster ? await slotsOf(cluster, workers, signal) : (workers ?? defaultWorkerCount());
    if (beam.jobEndpoint) await (this.#service = new JobService(this.name, beam.jobEndpoint)).ready();
    return placementOf(beam, cluster ? 'process' : 'loopback', this.#parallelism);
  }

  async submit(job: BeamJob): Promise<SubmittedJob> {
    const [id, snapshots, stateDir] = [this.#id, this.#snapshots, this.#stateDir];
    this.#service ??= new JobService(this.name, await this.#server!.endpoint);
    const kept = snapshots && { snapshots, folder: `${stateDir}/${id}` };
    const { savepoint } = this.#options;
    await kept?.snapshots.begin(id, kept.folder, savepoint !== undefined);
    const shape: JobShape = {
      id,
      name: job.name,
      isStream: job.isStream,
      parallelism: this.#parallelism,
      attempts: this.#job.settings.attempts,
      master: this.#cluster?.hostAndPort ?? (await freePort()),
      stateDir,
      resume: savepoint === undefined ? snapshots?.resume : located(savepoint),
    };
    // JSON is YAML too.
    const configuration = JSON.stringify({ ...flinkConfigurationOf(shape), ...this.#options.conf });
    await writeFile(join(this.#folder!, 'config.yaml'), configuration);
    const options = { ...pipelineOptionsOf(shape), flink_conf_dir: this.#folder! };
    const { ended } = await this.#service.submit(job, { ...options, ...this.#settings.beam?.pipelineOptions });
    const rest = this.#cluster ?? new FlinkRest(`127.0.0.1:${shape.master}`);
    job.log('info', `Flink's page: ${rest.url}/#/job/running/${id}`);
    return new FlinkJob(ended, { id, job, rest, kept, isDisposable: !this.#cluster && this.#server !== undefined });
  }

  async close(): Promise<void> {
    this.#service?.close();
    await this.#server?.stop();
    await this.#snapshots?.close();
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }

  async #findStateDir({ root }: Snapshots): Promise<string> {
    const { stateDir, conf } = this.#options;
    const usual = { ...(await this.#cluster?.configuration()), ...conf };
    const named = stateDir ?? usual['execution.checkpointing.dir'] ?? usual['state.checkpoints.dir'];
    if (named === undefined && this.#cluster) {
      throw new UsageError(
        `Flink at ${this.#cluster.url} has no place for checkpoints, so the stream could not be resumed.\n` +
          'Name a folder or URL that all its machines reach with --flink-state-dir (flink: { stateDir }), or set ' +
          'execution.checkpointing.dir on the cluster.',
      );
    }
    return located(String(named ?? root)).replace(/\/+$/, '');
  }
}

/** Flink wants a scheme, and takes the rest as it is, with no escapes. */
function located(path: string): string {
  return /^[a-z][a-z\d+.-]+:\//i.test(path) ? path : `file://${resolve(path)}`;
}

function overviewOf(cluster: FlinkRest, signal: AbortSignal): Promise<Overview> {
  return cluster.overview(signal).catch((error: NodeJS.ErrnoException) => {
    signal.throwIfAborted();
    throw new UsageError(
      `Flink's master does not answer at ${cluster.url}: ${error.message || error.code}\n` +
        "Start the cluster, or check --flink-master. It is the address of Flink's page, usually on port 8081.",
    );
  });
}

function checkVersion({ 'flink-version': found }: Overview, ours: string | undefined): void {
  const theirs = /^\d+\.\d+/.exec(found)?.[0];
  if (!ours || !theirs || ours === theirs) return;
  throw new UsageError(
    `The cluster runs Flink ${found}, but Beam's jars here are for Flink ${ours}.\n` +
      `Name the jar of org.apache.beam:beam-runners-flink-${theirs}-job-server with --flink-jars or FLINK_JARS.`,
  );
}

/** By default, a job takes all that are free. */
async function slotsOf(cluster: FlinkRest, workers: number | undefined, signal: AbortSignal): Promise<number> {
  for (const deadline = Date.now() + SLOTS_MS; ; await delay(50, undefined, { signal })) {
    const overview = await overviewOf(cluster, signal);
    const { 'slots-available': free, 'slots-total': total } = overview;
    const isLate = Date.now() > deadline;
    const wanted = workers ?? Math.max(1, overview['jobs-running'] > 0 || isLate ? free : total);
    if (free >= wanted) return Math.min(wanted, MAX_PARALLELISM);
    if (!isLate) continue;
    // On Kubernetes and YARN, Flink starts task managers as jobs need them.
    if (workers && /-session$/.test((await cluster.configuration())['execution.target'] ?? '')) return workers;
    throw new UsageError(
      `The job needs ${wanted} of Flink's slots, and ${free} of the ${total} at ${cluster.url} are free.\n` +
        `Start more task managers, or end other jobs${free > 0 ? `, or run with --workers ${free}` : ''}.`,
    );
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
