import { createJobFolder, removeFolder } from '../../driver/job/job-folder';
import { withinGrace, type Executor, type Runner, type RunningJob, type Submission } from '../../driver/runner';
import { refuseUnsupported } from './capabilities';
import { ClusterExecutor } from './cluster-executor';
import type { ClusterRunner, ClusterSession } from './cluster-runner';
import { MessageHandler } from './message-handler';
import { packProgram, type ShipSettings } from './program';

/** For a runner that exists for one job. */
export interface Lease {
  /** Starts what can start while the pipeline is packed. */
  begin(): void;
  end(): Promise<void>;
}

/** Lets one job's shared driver place its tasks on a cluster runner. */
export class RunnerAdapter implements Runner {
  readonly isRemote = true;
  parallelism = 1;
  readonly #extras: ShipSettings;
  readonly #job: Submission;
  readonly #runner: ClusterRunner;
  readonly #lease: Lease | undefined;
  readonly #messages: MessageHandler;
  #session: ClusterSession | undefined;
  #closing: Promise<void> | undefined;

  constructor(job: Submission, runner: ClusterRunner, extras: ShipSettings, lease?: Lease) {
    refuseUnsupported(job, runner);
    this.#job = job;
    this.#runner = runner;
    this.#extras = extras;
    this.#lease = lease;
    this.#messages = new MessageHandler(job);
  }

  async admit(signal: AbortSignal): Promise<() => Promise<void>> {
    const folder = await createJobFolder(this.#job.settings.tempDir);
    const leave = async (): Promise<void> => {
      await withinGrace(this.#close(), signal).catch(() => {});
      await this.#lease?.end();
      await removeFolder(folder).catch(() => {});
    };
    try {
      this.#lease?.begin();
      this.#session = await this.#start(folder, signal);
      this.parallelism = Math.max(1, Math.floor(this.#session.slots) || 1);
      return leave;
    } catch (error) {
      await leave();
      throw error;
    }
  }

  open(job: RunningJob): Executor {
    this.#messages.connect(job);
    const { name, capabilities } = this.#runner;
    return new ClusterExecutor(
      job,
      { name, capabilities, session: this.#session!, close: () => this.#close() },
      this.#messages,
    );
  }

  #close(): Promise<void> {
    return (this.#closing ??= this.#session?.close() ?? Promise.resolve());
  }

  async #start(folder: string, signal: AbortSignal): Promise<ClusterSession> {
    const { definition, settings } = this.#job;
    const { launcher, archive, order } = await packProgram(this.#job, this.#extras, folder);
    signal.throwIfAborted();
    const messages = this.#messages;
    return this.#runner.start({
      name: definition.name,
      launcher,
      archive,
      order: order(this.#runner.capabilities.includes('driver-disk')),
      signal,
      attempts: settings.attempts,
      taskTimeoutMs: settings.taskTimeoutMs,
      hear: (message) => messages.hear(message),
      warn: (message) => messages.warn(message),
      lost: (attempt, retried) => messages.lose(attempt, retried),
    });
  }
}
