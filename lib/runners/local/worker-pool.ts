import { JobError, MillraceError, QueueFullError, UsageError } from '../../base/errors';
import type { Executor, Runner, RunningJob } from '../../driver/runner';
import { LocalExecutor, type Dispatcher } from './local-executor';
import { takeTurn } from './turns';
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
  /** Streams have places of their own, since they may never give theirs up. */
  readonly #admissions: Readonly<Record<'jobs' | 'streams', Admission>>;
  readonly #workers = new Set<WorkerProcess>();
  readonly #busy = new Set<WorkerProcess>();
  readonly #retiring = new WeakSet<WorkerProcess>();
  /** In the order in which they were last served. */
  readonly #jobs = new Set<LocalExecutor>();
  /** Forking blocks the host for some milliseconds, so at most one worker starts in each turn of its event loop. */
  #forkedThisTurn = false;
  #leftToStart = 0;
  #closed = false;

  constructor({ workers, keepWarm, maxJobs = Infinity, maxQueuedJobs = Infinity }: WorkerPoolSettings) {
    this.parallelism = workers;
    this.#keepWarm = keepWarm;
    this.#admissions = {
      jobs: new Admission('jobs', maxJobs, maxQueuedJobs),
      streams: new Admission('streams', maxJobs, maxQueuedJobs),
    };
  }

  async admit(signal: AbortSignal, isStream: boolean): Promise<() => Promise<void>> {
    if (this.#closed) throw new UsageError('The pool is closed, and takes no more jobs.');
    const admission = this.#admissions[isStream ? 'streams' : 'jobs'];
    await admission.enter(signal);
    this.#workers.forEach((worker) => worker.keepHostAlive(true));
    return async () => {
      admission.leave();
      if (!this.#isEmpty) return;
      if (this.#keepWarm) this.#workers.forEach((worker) => worker.keepHostAlive(false));
      else await this.#stopWorkers();
    };
  }

  open(job: RunningJob): Executor {
    const executor = new LocalExecutor(job, this);
    this.fill();
    this.#jobs.add(executor);
    // Fresh workers load the module while the driver splits the input. A task meets any error again.
    for (const worker of this.#usable()) if (worker.jobsHosted === 0) executor.openIn(worker).catch(() => {});
    return executor;
  }

  /** Starts the workers that are missing. */
  fill(): void {
    this.#leftToStart = this.parallelism - this.#usable().length;
    if (this.#leftToStart > 0 && !this.#forkedThisTurn) this.#spawn();
  }

  /** Gives each free worker to the job that has the fewest, or among equals has waited longest. */
  dispatch(): void {
    for (;;) {
      const [job] = [...this.#jobs].filter(({ hasWork }) => hasWork).sort((a, b) => a.active.size - b.active.size);
      if (!job) return;
      let worker: WorkerProcess | undefined;
      try {
        worker = this.#freeWorker(job);
      } catch (error) {
        job.failNext(error);
        continue;
      }
      if (!worker) return;
      this.#jobs.delete(job);
      this.#jobs.add(job);
      this.#busy.add(worker);
      void job.runNextOn(worker).then(() => {
        this.#busy.delete(worker);
        if (this.#retiring.has(worker)) void worker.stop();
        // After the scheduler has heard of a loss, so that its retry is first in the queue.
        if (worker.usable) this.dispatch();
        else setImmediate(() => this.dispatch());
      });
    }
  }

  isBusy(worker: WorkerProcess): boolean {
    return this.#busy.has(worker);
  }

  retire(worker: WorkerProcess): void {
    if (this.#busy.has(worker)) this.#retiring.add(worker);
    else void worker.stop();
  }

  forget(executor: LocalExecutor): void {
    this.#jobs.delete(executor);
    // Workers exit while the driver commits.
    if (!this.#keepWarm && this.#jobs.size === 0) void this.#stopWorkers();
  }

  async close(): Promise<void> {
    // Jobs that were started before this call may still wait for their turn.
    const turn = takeTurn();
    if (turn) await turn;
    this.#closed = true;
    await Promise.all(Object.values(this.#admissions).map((admission) => admission.emptied()));
    await this.#stopWorkers();
  }

  get #isEmpty(): boolean {
    return this.#admissions.jobs.isEmpty && this.#admissions.streams.isEmpty;
  }

  #usable(): WorkerProcess[] {
    return [...this.#workers].filter((worker) => worker.usable);
  }

  #freeWorker(job: LocalExecutor): WorkerProcess | undefined {
    const usable = this.#usable();
    const [idle] = usable.filter((worker) => !this.#busy.has(worker)).sort((a, b) => job.affinity(b) - job.affinity(a));
    if ((idle && job.affinity(idle) > 0) || usable.length >= this.parallelism || this.#forkedThisTurn) return idle;
    const fresh = this.#spawn();
    // Where the system allows no more processes, those that there are do the work.
    return fresh.usable || usable.length === 0 ? fresh : idle;
  }

  #spawn(): WorkerProcess {
    this.#leftToStart--;
    const worker = startWorker();
    this.#forkedThisTurn = true;
    setImmediate(() => this.#startNext());
    worker.keepHostAlive(!this.#isEmpty);
    this.#workers.add(worker);
    void worker.ended.then(() => {
      this.#workers.delete(worker);
      this.#jobs.forEach((job) => job.lose(worker));
    });
    return worker;
  }

  #startNext(): void {
    this.#forkedThisTurn = false;
    try {
      const worker = this.#leftToStart > 0 ? this.#spawn() : undefined;
      const [job] = this.#jobs;
      if (worker && job && !job.isStopped) job.openIn(worker).catch(() => {});
    } catch {
      // The task that needs this worker tries again, and reports why it cannot start.
    }
    this.dispatch();
  }

  async #stopWorkers(): Promise<void> {
    this.#leftToStart = 0;
    await Promise.all([...this.#workers].map((worker) => worker.stop()));
  }
}

/** Node throws some failures to start a process. It reports the others later, as the process's end. */
function startWorker(): WorkerProcess {
  try {
    return new WorkerProcess();
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    throw new JobError(`A worker could not be started: ${(cause as Error).message}`, { cause });
  }
}

/** Lets a bounded number of jobs run, and a bounded number wait their turn. */
class Admission {
  readonly #kind: string;
  readonly #maxRunning: number;
  readonly #maxWaiting: number;
  readonly #waiting = new Set<() => void>();
  readonly #whenEmpty: (() => void)[] = [];
  #running = 0;

  constructor(kind: string, maxRunning: number, maxWaiting: number) {
    this.#kind = kind;
    this.#maxRunning = maxRunning;
    this.#maxWaiting = maxWaiting;
  }

  get isEmpty(): boolean {
    return this.#running === 0;
  }

  async enter(signal: AbortSignal): Promise<void> {
    if (this.#running < this.#maxRunning) return void this.#running++;
    if (this.#waiting.size >= this.#maxWaiting) {
      throw new QueueFullError(
        `The pool is running ${this.#running} ${this.#kind} and has ${this.#waiting.size} waiting, which is all that it allows.\n` +
          'Try again later, or raise maxQueuedJobs.',
      );
    }
    await new Promise<void>((resolve, reject) => {
      this.#waiting.add(resolve);
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason), { once: true });
    });
  }

  /** Hands the place to the job that has waited longest. */
  leave(): void {
    const [next] = this.#waiting;
    if (this.#waiting.delete(next)) next();
    else if (--this.#running === 0) this.#whenEmpty.splice(0).forEach((resolve) => resolve());
  }

  emptied(): Promise<void> {
    return this.isEmpty ? Promise.resolve() : new Promise((resolve) => this.#whenEmpty.push(resolve));
  }
}
