import type { Task, TaskResult } from '../../engine/task';
import { JobError } from '../../base/errors';
import { type JobSettings, AttemptLost, type Executor } from '../runner';

export interface Placement {
  readonly executor: Executor;
  readonly settings: JobSettings;
  /** Fires once the job has failed. */
  readonly signal: AbortSignal;
}

/** Runs a task, and again whenever its worker is lost. `title` starts the message of giving up. */
export async function attemptTask(
  task: Task,
  { executor, settings: { attempts }, signal }: Placement,
  title: () => string,
  onRetry: () => void,
): Promise<TaskResult> {
  for (let attempt = 1, losses = 0; ; attempt++) {
    signal.throwIfAborted();
    try {
      return await executor.run({ ...task, attemptId: `${task.attemptId}-${attempt}` }, attempt > 1);
    } catch (error) {
      if (!(error instanceof AttemptLost)) throw error;
      if (error.counts && ++losses >= attempts) {
        const how = attempts === 1 ? 'once: its worker' : `${attempts} times. The last time, its worker`;
        throw new JobError(`${title()} was lost ${how} ${error.message}`);
      }
      onRetry();
    }
  }
}
