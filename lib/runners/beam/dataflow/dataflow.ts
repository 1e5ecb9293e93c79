import { JobError, UsageError } from '../../../base/errors';
import { explained } from '../../../base/fault';
import { Refusal } from '../../../base/google-api';
import { retrying } from '../../../base/retry';
import type { Submission } from '../../../driver/runner';
import { FileAccess } from '../../../fs/systems/file-access';
import { inFolder } from '../../../fs/systems/url';
import type { BeamEngine, BeamJob, Placement, SubmittedJob } from '../engine';
import { directRelay } from '../link/direct';
import { clearFolder, mailboxRelay, stagingError } from '../link/mailbox';
import type { BeamOptions } from '../options';
import { DataflowApi, type JobStatus } from './api';
import { DataflowJob } from './job';
import type { DataflowOptions } from './options';
import { jobRequest, uniqueJobName } from './request';
import { stage } from './staging';

export interface DataflowSettings {
  readonly dataflow?: DataflowOptions;
  readonly beam?: BeamOptions;
  readonly workers?: number;
}

/** About a minute's worth. */
const ATTEMPTS = 9;
/** Stands in for `maxWorkers` when input is cut into tasks. */
const USUAL_MACHINES = 8;

/** `runner: 'dataflow'` */
export function dataflowEngine({ definition }: Submission, settings: DataflowSettings): BeamEngine {
  return new Dataflow(uniqueJobName(definition.name), settings);
}

class Dataflow implements BeamEngine {
  readonly name = 'dataflow';
  readonly rollsBack = false;
  readonly keepsState = false;
  readonly #jobName: string;
  readonly #options: DataflowOptions;
  readonly #beam: BeamOptions;
  readonly #slots: number;
  readonly #api: DataflowApi;
  readonly #folder: string;
  /** Whether the folder may hold something that no job needs. */
  #canClear = (): boolean => false;

  constructor(jobName: string, { dataflow = {}, beam = {}, workers }: DataflowSettings) {
    check(dataflow, beam);
    this.#jobName = jobName;
    this.#options = dataflow;
    this.#beam = beam;
    this.#slots = workers ?? coresOf(dataflow);
    this.#api = new DataflowApi({ project: dataflow.project!, region: dataflow.region! }, dataflow.apiEndpoint);
    this.#folder = inFolder(dataflow.stagingLocation!, jobName);
  }

  async open(signal: AbortSignal): Promise<Placement> {
    await retrying({ attempts: ATTEMPTS, signal }, () => this.#api.checkCredentials()).catch((error: unknown) => {
      signal.throwIfAborted();
      throw new UsageError(explained(error));
    });
    const beam = this.#beam;
    const relay = beam.driverHost ? directRelay(beam, false) : mailboxRelay(`${this.#folder}/mailbox`);
    return { slots: this.#slots, workers: { kind: 'container', image: beam.workerImage! }, relay };
  }

  async submit(given: BeamJob): Promise<SubmittedJob> {
    const job = { ...given, name: this.#jobName };
    const { signal } = job;
    this.#canClear = (): boolean => true;
    const staged = await stage(job.pipeline, this.#folder, new FileAccess({}, signal)).catch((error: unknown) => {
      signal.throwIfAborted();
      throw stagingError(error);
    });
    const { id } = await this.#create(job, jobRequest(job, staged, this.#options, this.#beam));
    const submitted = new DataflowJob(this.#api, id, job);
    this.#canClear = (): boolean => submitted.hasEnded;
    if (!signal.aborted) return submitted;
    submitted.ended.catch(() => {});
    await submitted.close('failed');
    throw signal.reason;
  }

  async close(): Promise<void> {
    if (this.#canClear()) await clearFolder(this.#folder);
  }

  /** An abort ends the pauses but no call, since the answer may name a job that must be cancelled. */
  async #create({ name, signal, log }: BeamJob, request: object): Promise<JobStatus> {
    let mayExist = false;
    try {
      return await retrying({ attempts: ATTEMPTS, signal }, () =>
        this.#api.create(request).catch((error: unknown) => {
          mayExist ||= !(error instanceof Refusal);
          throw error;
        }),
      );
    } catch (error) {
      const unknown = (): undefined =>
        void log('warn', `Dataflow may have started a job named ${name}. If so, cancel it in the console.`);
      const made = mayExist && (await retrying({ attempts: 3 }, () => this.#api.findActive(name)).catch(unknown));
      if (made) return made;
      signal.throwIfAborted();
      throw new JobError(explained(error));
    }
  }
}

function check(dataflow: DataflowOptions, beam: BeamOptions): void {
  const required = {
    '--project (dataflow: { project })': dataflow.project,
    '--region (dataflow: { region }), such as us-central1': dataflow.region,
    '--staging-location (dataflow: { stagingLocation }), a gs:// folder': dataflow.stagingLocation,
    "--worker-image (beam: { workerImage }), built from the package's Dockerfile": beam.workerImage,
  };
  const missing = Object.entries(required).flatMap(([what, value]) => (value ? [] : `  ${what}\n`));
  if (missing.length > 0) throw new UsageError(`The dataflow runner needs:\n${missing.join('')}See docs/dataflow.md`);
  if ((beam.environment ?? 'container') !== 'container' || beam.workerCommand || beam.jobEndpoint) {
    throw new UsageError('Dataflow runs its own containers. Leave out environment, workerCommand and jobEndpoint.');
  }
  const { numWorkers = 1, maxWorkers = Infinity } = dataflow;
  if (numWorkers > maxWorkers) {
    throw new UsageError(`--num-workers is ${numWorkers}, which is more than --max-workers, ${maxWorkers}.`);
  }
}

/** The most that the job may get. A machine type names its cores, as `n2-standard-4` and `n2-custom-6-8192` do. */
function coresOf({ machineType = '', numWorkers = 1, maxWorkers, autoscaling }: DataflowOptions): number {
  const machines = autoscaling === false ? numWorkers : (maxWorkers ?? Math.max(numWorkers, USUAL_MACHINES));
  return machines * Number(/-([1-9]\d*)(?:-|$)/.exec(machineType)?.[1] ?? 2);
}
