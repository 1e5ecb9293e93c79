import { UsageError } from '../../errors/errors';
import type { Executor, Runner, RunningJob } from '../runner';
import { Admission } from './admission';
import { LocalExecutor, type Dispatcher } from './local-executor';
import { WorkerProcess } from './worker-process';

export interface WorkerPoolSettings {
  readonly workers: number;
  /** Otherwise the workers exit whenever no job is left. */
  readonly keepWarm: boolean;
  readonly maxJobs?: number;
  readonly maxQueuedJobs?: number;
}

/** The `local` runner: worker processes that each run one task at a time, of any of the pool's jobs. */
export class WorkerPool implements Runner, Dispatcher {
  readonly parallelism: number;
  readonly #keepWarm: boolean;
  readonly #admission: Admission;
  readonly #workers = new Set<WorkerProcess>();
  readonly #busy = new Set<WorkerProcess>();
  /** In the order in which they were last served. */
  readonly #jobs = new Set<LocalExecutor>();
  #closed = false;

  constructor({ workers, keepWarm, maxJobs = Infinity, maxQueuedJobs = Infinity }: WorkerPoolSettings) {
    this.parallelism = workers;
    this.#keepWarm = keepWarm;
    this.#admission = new Admission(maxJobs, maxQueuedJobs);
  }

  async admit(signal: AbortSignal): Promise<() => Promise<void>> {
    if (this.#closed) throw new UsageError('The pool is closed, and takes no more jobs.');
    await this.#admission.enter(signal);
    this.#workers.forEach((worker) => worker.keepHostAlive(true));
    return async () => {
      this.#admission.leave();
      if (!this.#admission.isEmpty) return;
      if (this.#keepWarm) this.#workers.forEach((worker) => worker.keepHostAlive(false));
      else await this.#stopWorkers();
    };
  }

  open(job: RunningJob): Executor {
    const executor = new LocalExecutor(job, this);
    this.#jobs.add(executor);
    this.fill();
    // Fresh workers load the module while the driver splits the input. A task meets any error again.
    for (const worker of this.#usable()) if (worker.jobsHosted === 0) executor.openIn(worker).catch(() => {});
    return executor;
  }

  /** Starts the workers that are missing. */
  fill(): void {
    while (this.#usable().length < this.parallelism) this.#spawn();
  }

  /** Gives each free worker to the job that has the fewest, or among equals has waited longest. */
  dispatch(): void {
    for (;;) {
      const [job] = [...this.#jobs].filter(({ hasWork }) => hasWork).sort((a, b) => a.active.size - b.active.size);
      const worker = job && this.#freeWorker();
      if (!worker) return;
      this.#jobs.delete(job);
      this.#jobs.add(job);
      this.#busy.add(worker);
      void job.runNextOn(worker).then(() => {
        this.#busy.delete(worker);
        this.dispatch();
      });
    }
  }

  isBusy(worker: WorkerProcess): boolean {
    return this.#busy.has(worker);
  }

  forget(executor: LocalExecutor): void {
    this.#jobs.delete(executor);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#admission.emptied();
    await this.#stopWorkers();
  }

  #usable(): WorkerProcess[] {
    return [...this.#workers].filter((worker) => worker.usable);
  }

  #freeWorker(): WorkerProcess | undefined {
    const usable = this.#usable();
    return (
      usable.find((worker) => !this.#busy.has(worker)) ?? (usable.length < this.parallelism ? this.#spawn() : undefined)
    );
  }

  #spawn(): WorkerProcess {
    const worker = new WorkerProcess();
    worker.keepHostAlive(!this.#admission.isEmpty);
    this.#workers.add(worker);
    void worker.ended.then(() => {
      this.#workers.delete(worker);
      this.#jobs.forEach((job) => job.lose(worker));
    });
    return worker;
  }

  async #stopWorkers(): Promise<void> {
    await Promise.all([...this.#workers].map((worker) => worker.stop()));
  }
}
