import { outline } from '../../compiler/outline';
import type { Task, TaskResult } from '../../engine/task';
import { redact } from '../../plan/redact';
import { CallLimiter } from '../call-limiter';
import { AttemptLost, TaskFailed, type Executor, type RunningJob } from '../runner';
import type { LogEntry } from '../settings';
import type { JobNotice, JobOrder } from './protocol';
import { moduleForWorkers, refusalError } from './refusal';
import { GRACE_MS, type WorkerProcess } from './worker-process';

interface Queued {
  readonly task: Task;
  resolve(result: TaskResult): void;
  reject(error: unknown): void;
}

/** What the executor asks of its pool. */
export interface Dispatcher {
  dispatch(): void;
  isBusy(worker: WorkerProcess): boolean;
  forget(executor: LocalExecutor): void;
}

let jobsStarted = 0;

/** One job's share of a pool: its queue of tasks, and the workers that have it open. */
export class LocalExecutor implements Executor {
  /** The workers that are running its tasks now. */
  readonly active = new Set<WorkerProcess>();
  readonly #id = jobsStarted++;
  readonly #job: RunningJob;
  readonly #order: JobOrder;
  readonly #pool: Dispatcher;
  readonly #queue: Queued[] = [];
  readonly #opened = new Map<WorkerProcess, { ready: Promise<void>; permits: Map<number, () => void> }>();
  readonly #limiter = new CallLimiter();
  readonly #stagesDone: number[] = [];
  #stopped = false;
  /** What the host's `onLog` threw. It fails the job, where it would otherwise crash the host. */
  #logFailure: unknown;

  constructor(job: RunningJob, pool: Dispatcher) {
    const { definition, options, compiled, scratchFolder, budgetBytes } = (this.#job = job);
    const { name, sources, identity } = definition;
    this.#pool = pool;
    this.#order = {
      ...{ name, sources, options, scratchFolder, budgetBytes },
      module: moduleForWorkers(definition),
      ordinal: identity.ordinal,
      argv: process.argv,
      secrets: compiled.plan.secrets.get(),
      outline: outline(compiled.plan),
      rewrites: compiled.rewrites,
    };
  }

  get hasWork(): boolean {
    return this.#queue.length > 0 && !this.#stopped;
  }

  run(task: Task): Promise<TaskResult> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ task, resolve, reject });
      this.#pool.dispatch();
    });
  }

  stageDone(stage: number): void {
    this.#stagesDone.push(stage);
  }

  /** Has a worker load the pipeline and check its plan, once. */
  openIn(worker: WorkerProcess): Promise<void> {
    if (!this.#opened.has(worker)) {
      const permits = new Map<number, () => void>();
      worker.jobsHosted++;
      worker.listeners.set(this.#id, (notice) => this.#hear(worker, notice, permits));
      const ready = worker.request({ type: 'open', job: this.#id, order: this.#order }).then(({ refusal }) => {
        if (refusal) throw refusalError(refusal, this.#job.definition);
      });
      this.#opened.set(worker, { ready, permits });
    }
    return this.#opened.get(worker)!.ready;
  }

  /** Frees the permits of a worker that has died. */
  lose(worker: WorkerProcess): void {
    this.#opened.get(worker)?.permits.forEach((release) => release());
  }

  async runNextOn(worker: WorkerProcess): Promise<void> {
    const { task, resolve, reject } = this.#queue.shift()!;
    this.active.add(worker);
    try {
      await this.openIn(worker);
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
    this.#limiter.close();
    const failures = await Promise.all([...this.#opened.keys()].map((worker) => this.#closeIn(worker)));
    this.#pool.forget(this);
    const failure = failures.find(Boolean) ?? this.#logFailure;
    if (failure) throw failure;
  }

  async #runTask(worker: WorkerProcess, task: Task): Promise<TaskResult> {
    const { taskTimeoutMs: limit } = this.#job.settings;
    const hung = `was still at it after the task timeout of ${limit} ms.\nLook for a step that hangs, or allow more time.`;
    const timer = limit === undefined ? undefined : setTimeout(() => void worker.kill(hung), limit);
    const { result, failure } = await worker
      .request({ type: 'task', job: this.#id, task, stagesDone: this.#stagesDone })
      .finally(() => clearTimeout(timer));
    if (failure) throw new TaskFailed(failure);
    return result!;
  }

  async #closeIn(worker: WorkerProcess): Promise<Error | undefined> {
    const ours = this.active.has(worker);
    const closing = worker.request({ type: 'close', job: this.#id }).then(
      ({ failure }) => failure && new TaskFailed(failure),
      () => this.#crashOf(worker),
    );
    void closing.then(() => worker.listeners.delete(this.#id));
    // Another job's task may keep the worker from answering for long.
    if (!ours && this.#pool.isBusy(worker) && !this.#tearsDown()) return undefined;
    if (!this.#cutShort()) return closing;
    // After a failure, nothing that hangs may hold up the error.
    let timer: NodeJS.Timeout | undefined;
    const graceEnded = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, GRACE_MS, undefined))).then(
      () => (this.active.has(worker) || !this.#pool.isBusy(worker) ? worker.kill('did not stop in time.') : undefined),
    );
    await Promise.race([closing, graceEnded]).finally(() => clearTimeout(timer));
    return undefined;
  }

  #cutShort(): boolean {
    return this.#stagesDone.length < this.#job.compiled.stages.length || this.#job.settings.signal?.aborted === true;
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

  #hear(worker: WorkerProcess, notice: JobNotice, permits: Map<number, () => void>): void {
    if (notice.type === 'log') return this.#log(notice.entry);
    const { permit } = notice;
    if (notice.type === 'release') {
      permits.get(permit)?.();
      permits.delete(permit);
    } else if (!this.#stopped) {
      void this.#limiter.acquire(notice.node, notice.limits).then((release) => {
        if (!worker.usable) return release();
        permits.set(permit, release);
        worker.send({ type: 'permit', permit });
      });
    }
  }

  #log({ step, level, message: raw }: LogEntry): void {
    const { compiled, settings } = this.#job;
    const message = redact(raw, compiled.plan);
    if (!settings.onLog) return void process.stderr.write(`[${step ?? 'worker'}] ${message}\n`);
    try {
      settings.onLog({ step, level, message });
    } catch (error) {
      this.#logFailure ??= error;
    }
  }
}
