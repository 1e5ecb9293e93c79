import { basename } from 'node:path';
import { AttemptLost, GRACE_MS, TaskFailed, withinGrace, type Executor, type RunningJob } from '../../driver/runner';
import type { Task, TaskResult } from '../../engine/task';
import { CallLimiter } from '../call-limiter';
import { NoticeHandler } from '../worker/notices';
import { jobOrder, type Refusal } from '../worker/protocol';
import { moduleForWorkers, refusalError } from '../worker/refusal';
import type { LocalOrder, Reply } from './envelope';
import type { WorkerProcess } from './worker-process';

interface Queued {
  readonly task: Task;
  resolve(result: TaskResult): void;
  reject(error: unknown): void;
}

/** What the executor asks of its pool. */
export interface Dispatcher {
  dispatch(): void;
  isBusy(worker: WorkerProcess): boolean;
  /** Replaces a worker as soon as it has no task. */
  retire(worker: WorkerProcess): void;
  forget(executor: LocalExecutor): void;
}

/** A task timeout also limits a worker's start, but never to less than this. */
const LEAST_TIME_TO_LOAD_MS = 10_000;

let jobsStarted = 0;

/** One job's share of a pool: its queue of tasks, and the workers that have it open. */
export class LocalExecutor implements Executor {
  /** The workers that are running its tasks now. */
  readonly active = new Set<WorkerProcess>();
  readonly #job: RunningJob;
  readonly #setting: SessionSetting;
  readonly #pool: Dispatcher;
  readonly #queue: Queued[] = [];
  readonly #sessions = new Map<WorkerProcess, JobSession>();
  readonly #stagesDone: number[] = [];
  /** The worker that ran each slot's last task, and so holds its readers. */
  readonly #homes = new Map<number | undefined, WorkerProcess>();
  #stopped = false;
  /** Why a worker would not take the job. */
  #refusal: Error | undefined;

  constructor(job: RunningJob, pool: Dispatcher) {
    const { definition, scratchFolder, budgetBytes } = (this.#job = job);
    const order = { ...jobOrder(job, moduleForWorkers(definition)), scratchFolder, budgetBytes };
    this.#pool = pool;
    this.#setting = { id: jobsStarted++, job, order, limiter: new CallLimiter() };
  }

  get isStopped(): boolean {
    return this.#stopped;
  }

  get hasWork(): boolean {
    return !this.#stopped && this.#next() >= 0;
  }

  /** How well a worker suits the next task: 2 for its slot's own, 0 for another slot's. */
  affinity(worker: WorkerProcess): number {
    const { slot } = this.#queue[this.#next()].task;
    if (slot === undefined) return 1;
    return this.#homes.get(slot) === worker ? 2 : Number(![...this.#homes.values()].includes(worker));
  }

  run(task: Task, isRetry: boolean): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      if (this.#refusal) return reject(this.#refusal);
      this.#queue[isRetry ? 'unshift' : 'push']({ task, resolve, reject });
      this.#pool.dispatch();
    });
  }

  stageDone(stage: number): void {
    this.#stagesDone.push(stage);
  }

  /** Has a worker load the pipeline and check its plan, once. */
  async openIn(worker: WorkerProcess): Promise<void> {
    if (!this.#sessions.has(worker)) this.#sessions.set(worker, new JobSession(worker, this.#setting));
    const refusal = await this.#sessions.get(worker)!.opened;
    if (!refusal) return;
    // Node loads a module once, so this worker would refuse even after the cause has gone.
    if (refusal.reason === 'load' || refusal.reason === 'sources') this.#pool.retire(worker);
    throw (this.#refusal ??= refusalError(refusal, this.#job.definition));
  }

  /** Frees the permits of a worker that has died. */
  lose(worker: WorkerProcess): void {
    this.#sessions.get(worker)?.notices.lose();
    // A job that never ends would otherwise keep every worker that it has outlived.
    if (!worker.crash) this.#sessions.delete(worker);
  }

  /** Fails the next task, for which no worker can be had. */
  failNext(error: unknown): void {
    this.#stopped = true;
    this.#queue.shift()!.reject(error);
  }

  async runNextOn(worker: WorkerProcess): Promise<void> {
    const moves = this.affinity(worker) === 1;
    const [{ task, resolve, reject }] = this.#queue.splice(this.#next(), 1);
    if (task.slot !== undefined && moves && !this.#homes.get(task.slot)?.usable) this.#homes.set(task.slot, worker);
    this.active.add(worker);
    try {
      await this.#load(worker);
      if (!this.#stopped) resolve(await this.#runTask(worker, task));
    } catch (thrown) {
      const error = this.#crashOf(worker) ?? thrown;
      this.#stopped ||= !(error instanceof AttemptLost);
      reject(error);
    } finally {
      this.active.delete(worker);
    }
  }

  async close(): Promise<void> {
    this.#stopped = true;
    this.#setting.limiter.close();
    const failures = await Promise.all([...this.#sessions].map(([worker, session]) => this.#closeIn(worker, session)));
    this.#pool.forget(this);
    const failure = failures.find(Boolean);
    if (failure) throw failure;
  }

  /** A task waits for its slot's worker while that runs a task of this job, but not for one of another. */
  #next(): number {
    return this.#queue.findIndex(({ task }) => {
      const home = this.#homes.get(task.slot);
      return !(home?.usable && this.active.has(home));
    });
  }

  #load(worker: WorkerProcess): Promise<void> {
    const { taskTimeoutMs } = this.#job.settings;
    const limit = taskTimeoutMs && Math.max(taskTimeoutMs, LEAST_TIME_TO_LOAD_MS);
    const hung = `was still loading ${basename(this.#setting.order.module)} after ${limit} ms.\nLook for a top level that hangs, or raise the task timeout.`;
    return worker.killAfter(limit, hung, this.openIn(worker));
  }

  async #runTask(worker: WorkerProcess, task: Task): Promise<TaskResult> {
    const { taskTimeoutMs: limit } = this.#job.settings;
    const hung = `was still at it after the task timeout of ${limit} ms.\nLook for a step that hangs, or allow more time.`;
    const reply = worker.request({ type: 'task', job: this.#setting.id, task, stagesDone: this.#stagesDone });
    const { result, failure } = await worker.killAfter(limit, hung, reply);
    if (failure) throw new TaskFailed(failure);
    return result!;
  }

  async #closeIn(worker: WorkerProcess, session: JobSession): Promise<Error | undefined> {
    const closing = session.close().then(
      ({ failure }) => failure && new TaskFailed(failure),
      () => this.#crashOf(worker),
    );
    const servesAnother = (): boolean => this.#pool.isBusy(worker) && !this.active.has(worker);
    // With nothing to stop or tear down, there is no need to wait for a module or for another job's task.
    if (session.isLoading || (servesAnother() && !this.#tearsDown())) return undefined;
    return withinGrace(closing, this.#job.signal).catch(async () => {
      if (!servesAnother()) await worker.evict();
      return undefined;
    });
  }

  #tearsDown(): boolean {
    return this.#job.compiled.plan.nodes.some((node) => {
      const fn = node.kind === 'parDo' ? node.fn.get() : undefined;
      return fn?.form === 'doFn' && fn.hooks.teardown !== undefined;
    });
  }

  /** An uncaught exception fails the job, unless another job that the worker has hosted may be to blame. */
  #crashOf({ crash, jobsHosted }: WorkerProcess): Error | undefined {
    if (!crash || jobsHosted > 1) return undefined;
    const { failure, loading } = crash;
    return loading
      ? refusalError({ reason: 'load', error: failure.error }, this.#job.definition)
      : new TaskFailed(failure);
  }
}

/** What all the sessions of one job share. */
interface SessionSetting {
  readonly id: number;
  readonly job: RunningJob;
  readonly order: LocalOrder;
  readonly limiter: CallLimiter;
}

/** One job in one worker. It starts by loading the pipeline there and checking its plan. */
class JobSession {
  /** Rejects with `AttemptLost` if the worker dies first. */
  readonly opened: Promise<Refusal | undefined>;
  readonly notices: NoticeHandler;
  isLoading = true;
  readonly #worker: WorkerProcess;
  readonly #id: number;
  #eviction: NodeJS.Timeout | undefined;

  constructor(worker: WorkerProcess, { id, job, order, limiter }: SessionSetting) {
    this.#worker = worker;
    this.#id = id;
    this.notices = new NoticeHandler(limiter, 'worker');
    worker.jobsHosted++;
    worker.listeners.set(id, (notice) => this.notices.hear(notice, job));
    this.opened = worker
      .request({ type: 'open', job: id, order })
      .then(({ refusal }) => refusal)
      .finally(() => {
        this.isLoading = false;
        clearTimeout(this.#eviction);
      });
  }

  /** Stops the job's task, if one runs, and tears down its DoFns. */
  close(): Promise<Reply> {
    // A module that never finishes loading would keep the worker from all later jobs.
    if (this.isLoading) this.#eviction = setTimeout(() => void this.#worker.evict(), GRACE_MS).unref();
    return this.#worker
      .request({ type: 'close', job: this.#id })
      .finally(() => this.#worker.listeners.delete(this.#id));
  }
}
