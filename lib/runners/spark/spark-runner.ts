import { UsageError } from '../../base/errors';
import type { Runner, Submission } from '../../driver/runner';
import type {
  Blocks,
  Capability,
  ClusterJob,
  ClusterRunner,
  ClusterSession,
  ClusterStage,
} from '../cluster/cluster-runner';
import type { ShipSettings } from '../cluster/program';
import { RunnerAdapter } from '../cluster/runner-adapter';
import { Application, type JobEvent } from './application';
import { driverJar, findInstallation } from './installation';
import { submitArguments, type JobDefaults, type SparkOptions, type Submit } from './submit-arguments';

/** One Spark application for any number of jobs. */
export interface SparkRunner extends ClusterRunner {
  /** Stops the application. Jobs that still run in it fail. */
  close(): Promise<void>;
}

/** Starts its application for the first job, and again if that has died. */
class SparkApplicationRunner implements SparkRunner {
  readonly name = 'spark';
  readonly capabilities: readonly Capability[];
  readonly #submit: Submit;
  readonly #closing = new AbortController();
  #starting: Promise<Application> | undefined;
  #hasServed = false;

  constructor(options: SparkOptions, job: JobDefaults = {}) {
    this.#submit = submitArguments(options, job);
    this.capabilities = ['broadcast', 'task-timeout', ...(this.#submit.isLocal ? ['driver-disk' as const] : [])];
  }

  /** Throws at once if Spark or Java is missing. */
  warm(): void {
    if (this.#closing.signal.aborted) throw new UsageError('This Spark runner has been closed.');
    if (this.#starting) return;
    const installation = findInstallation();
    const jar = driverJar(installation, this.#closing.signal);
    (this.#starting = jar.then((path) => new Application(installation, this.#submit, path))).catch(() => {});
  }

  async start(job: ClusterJob): Promise<ClusterSession> {
    const { signal } = job;
    const aborted = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const session = new SparkSession(await Promise.race([aborted, this.#application()]), job);
    try {
      await Promise.race([aborted, session.open()]);
      return session;
    } catch (error) {
      session.close().catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await (await this.#starting?.catch(() => undefined))?.stop();
  }

  async #application(): Promise<Application> {
    const earlier = this.#starting;
    const isSpent = await earlier?.then(
      ({ isAlive }) => !isAlive,
      () => true,
    );
    // An application that was started for this very job and has died is not started again: its error is the answer.
    if (isSpent && this.#hasServed && this.#starting === earlier) this.#starting = undefined;
    this.#hasServed = true;
    this.warm();
    return this.#starting!;
  }
}

/**
 * A runner that keeps one Spark application for many jobs, so that only the first waits for it to start.
 *
 * @example
 * const runner = createSparkRunner({ master: 'spark://host:7077' });
 * await job.run(options, { runner });
 * await runner.close();
 */
export function createSparkRunner(options: SparkOptions = {}): SparkRunner {
  return new SparkApplicationRunner(options);
}

interface OneJobSettings extends ShipSettings {
  readonly spark?: SparkOptions;
  readonly workers?: number;
}

/** `runner: 'spark'`: an application that starts and stops with the job. */
export function sparkForOneJob(job: Submission, settings: OneJobSettings): Runner {
  const { attempts, tempDir } = job.settings;
  const defaults = { name: job.definition.name, workers: settings.workers, attempts, tempDir };
  const spark = new SparkApplicationRunner(settings.spark ?? {}, defaults);
  return new RunnerAdapter(job, spark, settings, { begin: () => spark.warm(), end: () => spark.close() });
}

let jobsStarted = 0;

/** One job in a Spark application. */
class SparkSession implements ClusterSession {
  slots = 1;
  readonly #id = jobsStarted++;
  readonly #application: Application;
  readonly #job: ClusterJob;
  readonly #stages = new Map<number, ClusterStage['done']>();

  constructor(application: Application, job: ClusterJob) {
    this.#application = application;
    this.#job = job;
  }

  async open(): Promise<void> {
    const { name, launcher, archive, order, taskTimeoutMs, signal } = this.#job;
    this.#application.listen(this.#id, (event) => this.#hear(event));
    signal.addEventListener('abort', this.#cancel);
    this.slots = await this.#request('open', { name, launcher, archive, order, taskTimeoutMs });
  }

  async run(stage: ClusterStage): Promise<void> {
    this.#stages.set(stage.id, stage.done);
    await this.#request('run', { stage });
  }

  async collect(blocks: Blocks, file: string): Promise<void> {
    await this.#request('collect', { blocks, file });
  }

  async close(): Promise<void> {
    try {
      await this.#request('close');
    } finally {
      this.#job.signal.removeEventListener('abort', this.#cancel);
      this.#application.listen(this.#id, undefined);
    }
  }

  readonly #cancel = (): void => void this.#request('cancel').catch(() => {});

  #request(op: string, fields: object = {}): Promise<number> {
    return this.#application.request(op, { job: this.#id, ...fields });
  }

  #hear(event: JobEvent): void {
    if (event.event === 'done') return this.#stages.get(event.stage)!(event.task, event.result);
    if (event.event === 'lost') return this.#job.lost(event.attempt, event.retried);
    if (event.event === 'warning') return this.#job.warn(event.text);
    void this.#job.hear(event.text).then((text) => this.#application.send('answer', { message: event.message, text }));
  }
}
