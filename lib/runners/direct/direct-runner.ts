import { reportFailure, type StepFailure } from '../../engine/failure';
import { JobEngine } from '../../engine/job-engine';
import type { Task, TaskResult } from '../../engine/task';
import { CallLimiter } from '../call-limiter';
import { withinGrace, TaskFailed, type Executor, type Runner, type RunningJob } from '../../driver/runner';

/** Runs one task after another in this process, on the engine that workers use. */
export const directRunner: Runner = {
  parallelism: 1,
  sharesPlan: true,
  admit: async () => async (): Promise<void> => {},
  open: (job) => new DirectExecutor(job),
};

class DirectExecutor implements Executor {
  readonly #job: RunningJob;
  readonly #engine: JobEngine;
  readonly #limiter = new CallLimiter();
  #last: Promise<unknown> = Promise.resolve();

  constructor(job: RunningJob) {
    const { compiled, scratchFolder, budgetBytes, pulse } = (this.#job = job);
    this.#engine = new JobEngine(compiled, {
      scratchFolder,
      budgetBytes,
      pulse,
      acquire: (node, limits): Promise<() => void> => this.#limiter.acquire(node, limits),
    });
  }

  /** Once a task has failed, those behind it fail with its error. */
  run(task: Task): Promise<TaskResult> {
    const result = this.#last.then(() => this.#engine.run(task).catch((failure: StepFailure) => this.#fail(failure)));
    this.#last = result;
    return result;
  }

  stageDone(stage: number): void {
    this.#engine.release([stage]);
  }

  close(): Promise<void> {
    return withinGrace(this.#close(), this.#job.signal);
  }

  async #close(): Promise<void> {
    this.#engine.cancel();
    await this.#last.catch(() => {});
    this.#limiter.close();
    const failure = await this.#engine.close();
    if (failure) await this.#fail(failure);
  }

  async #fail(failure: StepFailure): Promise<never> {
    throw new TaskFailed(await reportFailure(failure, this.#job.compiled.plan), failure.cause);
  }
}
