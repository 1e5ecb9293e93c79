import { outline } from '../../compiler/outline';
import { UsageError } from '../../base/errors';
import { withinGrace, type Executor, type Runner, type RunningJob, type Submission } from '../../driver/runner';
import { createJobFolder, removeFolder } from '../../driver/job/job-folder';
import { refuseUnsupported } from './capabilities';
import { ClusterExecutor } from './cluster-executor';
import type { ClusterRunner, ClusterSession } from './cluster-runner';
import { encodeOrder, thisPlatform } from './orders';
import { ship } from './shipping/ship';
import { Switchboard } from './switchboard';

/** What to send to the cluster besides what the pipeline imports. */
export interface ShipSettings {
  readonly ship?: readonly string[];
  readonly shipEnv?: readonly string[];
}

/** For a runner that exists for one job. */
export interface Lease {
  /** Starts what can start while the pipeline is packed. */
  begin(): void;
  end(): Promise<void>;
}

/** Lets one job's shared driver place its tasks on a cluster runner. */
export class ClusterPlacement implements Runner {
  readonly isRemote = true;
  parallelism = 1;
  readonly #extras: ShipSettings;
  readonly #job: Submission;
  readonly #runner: ClusterRunner;
  readonly #lease: Lease | undefined;
  readonly #switchboard: Switchboard;
  #session: ClusterSession | undefined;
  #closing: Promise<void> | undefined;

  constructor(job: Submission, runner: ClusterRunner, extras: ShipSettings, lease?: Lease) {
    refuseUnsupported(job, runner);
    this.#job = job;
    this.#runner = runner;
    this.#extras = extras;
    this.#lease = lease;
    this.#switchboard = new Switchboard(job);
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
    this.#switchboard.connect(job);
    const { name, capabilities } = this.#runner;
    return new ClusterExecutor(
      job,
      { name, capabilities, session: this.#session!, close: () => this.#close() },
      this.#switchboard,
    );
  }

  #close(): Promise<void> {
    return (this.#closing ??= this.#session?.close() ?? Promise.resolve());
  }

  async #start(folder: string, signal: AbortSignal): Promise<ClusterSession> {
    const { definition, options, compiled, settings } = this.#job;
    const environment = Object.fromEntries((this.#extras.shipEnv ?? []).map((name) => [name, variable(name)]));
    const { module, launcher, archive } = await ship(definition, this.#extras.ship ?? [], folder);
    signal.throwIfAborted();
    const { name, identity } = definition;
    const pipeline = {
      ...{ name, module, options, ordinal: identity.ordinal, argv: process.argv, rewrites: compiled.rewrites },
      ...{ secrets: compiled.plan.secrets.get(), outline: outline(compiled.plan) },
      // Shipping has compared the sources, and a worker learns the other two with its first task.
      ...{ sources: {}, scratchFolder: '', budgetBytes: 0 },
    };
    const sharesDisk = this.#runner.capabilities.includes('driver-disk');
    const order = encodeOrder({
      pipeline,
      environment,
      sharesDisk,
      workingFolder: process.cwd(),
      platform: thisPlatform(),
    });
    const switchboard = this.#switchboard;
    return this.#runner.start({
      ...{ name, launcher, archive, order, signal, attempts: settings.attempts, taskTimeoutMs: settings.taskTimeoutMs },
      hear: (message) => switchboard.hear(message),
      warn: (message) => switchboard.log({ step: undefined, level: 'warn', message }),
      lost: (attempt, retried) => switchboard.lose(attempt, retried),
    });
  }
}

function variable(name: string): string {
  const value = process.env[name];
  if (value === undefined) throw new UsageError(`Cannot hand ${name} to the executors: that variable is not set.`);
  return value;
}
