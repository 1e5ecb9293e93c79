import { basename } from 'node:path';
import { outline } from '../../compiler/outline';
import type { Task, TaskResult } from '../../engine/task';
import { CallLimiter } from '../call-limiter';
import { deliverLog } from '../deliver-log';
import { withinGrace, AttemptLost, TaskFailed, type Executor, type RunningJob } from '../../driver/runner';
import type { LogEntry } from '../../driver/result';
import { moduleForWorkers, refusalError } from './refusal';
import { Visit, type Visitor } from './visit';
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
  readonly #visitor: Visitor;
  readonly #pool: Dispatcher;
  readonly #queue: Queued[] = [];
  readonly #visits = new Map<WorkerProcess, Visit>();
  readonly #stagesDone: number[] = [];
  /** The worker that ran each slot's last task, and so holds its readers. */
  readonly #homes = new Map<number | undefined, WorkerProcess>();
  #stopped = false;
  /** Why a worker would not take the job. */
  #refusal: Error | undefined;

  constructor(job: RunningJob, pool: Dispatcher) {
    const { definition, options, compiled, scratchFolder, budgetBytes } = (this.#job = job);
    const { name, sources, identity } = definition;
    this.#pool = pool;
    const order = {
      ...{ name, sources, options, scratchFolder, budgetBytes },
      module: moduleForWorkers(definition),
      ordinal: identity.ordinal,
      argv: process.argv,
      secrets: compiled.plan.secrets.get(),
      outline: outline(compiled.plan),
      rewrites: compiled.rewrites,
    };
    const log = (entry: LogEntry): void => this.#log(entry);
    this.#visitor = { job: jobsStarted++, order, limiter: new CallLimiter(), log, pulse: job.pulse };
  }

  get isStopped(): boolean {
    return this.#stopped;
  }

  get hasWork(): boolean {
    return !this.#stopped && this.#next() >= 0;
  }

  /** How well a worker suits the next task: 2 for its slot's own, 0 for another slot's. */
  liking(worker: WorkerProcess): number {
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
    if (!this.#visits.has(worker)) this.#visits.set(worker, new Visit(worker, this.#visitor));
    const refusal = await this.#visits.get(worker)!.opened;
    if (!refusal) return;
    // Node loads a module once, so this worker would refuse even after the cause has gone.
    if (refusal.reason === 'load' || refusal.reason === 'sources') this.#pool.retire(worker);
    throw (this.#refusal ??= refusalError(refusal, this.#job.definition));
  }

  /** Frees the permits of a worker that has died. */
  lose(worker: WorkerProcess): void {
    this.#visits.get(worker)?.freePermits();
    // A job that never ends would otherwise keep every worker that it has outlived.
    if (!worker.crash) this.#visits.delete(worker);
  }

  /** Fails the next task, for which no worker can be had. */
  failNext(error: unknown): void {
    this.#stopped = true;
    this.#queue.shift()!.reject(error);
  }

  async runNextOn(worker: WorkerProcess): Promise<void> {
    const moves = this.liking(worker) === 1;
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
    this.#visitor.limiter.close();
    const failures = await Promise.all([...this.#visits].map(([worker, visit]) => this.#closeIn(worker, visit)));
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
    const hung = `was still loading ${basename(this.#visitor.order.module)} after ${limit} ms.\nLook for a top level that hangs, or raise the task timeout.`;
    return worker.killAfter(limit, hung, this.openIn(worker));
  }

  async #runTask(worker: WorkerProcess, task: Task): Promise<TaskResult> {
    const { taskTimeoutMs: limit } = this.#job.settings;
    const hung = `was still at it after the task timeout of ${limit} ms.\nLook for a step that hangs, or allow more time.`;
    const reply = worker.request({ type: 'task', job: this.#visitor.job, task, stagesDone: this.#stagesDone });
    const { result, failure } = await worker.killAfter(limit, hung, reply);
    if (failure) throw new TaskFailed(failure);
    return result!;
  }

  async #closeIn(worker: WorkerProcess, visit: Visit): Promise<Error | undefined> {
    const closing = visit.close().then(
      ({ failure }) => failure && new TaskFailed(failure),
      () => this.#crashOf(worker),
    );
    const servesAnother = (): boolean => this.#pool.isBusy(worker) && !this.active.has(worker);
    // With nothing to stop or tear down, there is no need to wait for a module or for another job's task.
    if (visit.isLoading || (servesAnother() && !this.#tearsDown())) return undefined;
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

  #log(entry: LogEntry): void {
    deliverLog(this.#job, entry, 'worker');
  }
}
