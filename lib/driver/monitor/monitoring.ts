import type { CompiledPlan } from '../../compiler/stage';
import type { Measuring } from '../../engine/meter/statistics';
import type { Task, TaskResult } from '../../engine/task';
import type { JobProgress } from '../job/progress';
import type { Monitor, ProfilingMonitor } from './job-statistics';
import { Recorder, type Ending } from './recorder';

const DEFAULT_EVERY_MS = 1000;

/** Records what a run's tasks report, and updates its monitors at their intervals. */
export class Monitoring {
  /** Takes the figures of a task that has not ended. */
  readonly pulse: Recorder['pulse'];
  readonly #monitors: readonly ProfilingMonitor[];
  readonly #recorder: Recorder;
  readonly #updates: readonly (() => void)[];
  readonly #measuring: { readonly first: Measuring; readonly others: Measuring };
  #timers: NodeJS.Timeout[] = [];

  constructor(monitors: readonly Monitor[], compiled: CompiledPlan, progress: JobProgress) {
    this.#monitors = monitors;
    for (const monitor of this.#monitors) monitor.checkPlan?.(compiled.plan);
    this.#recorder = new Recorder(compiled, progress);
    this.#updates = monitors.map((monitor) => updater(monitor, this.#recorder));
    // In a short job, one worker's samples stand for all.
    this.#measuring = { first: measuringFor(monitors, 'soon'), others: measuringFor(monitors, 'late') };
    this.pulse = this.#recorder.pulse;
  }

  /** Only the first call counts. */
  start(): void {
    if (this.#timers.length > 0) return;
    for (const update of this.#updates) update();
    this.#timers = this.#monitors.map(({ everyMs = DEFAULT_EVERY_MS }, at) =>
      setInterval(this.#updates[at], everyMs).unref(),
    );
  }

  /** Has `run` make one attempt at a task, and records how that goes. */
  async measure(task: Task, run: (task: Task) => Promise<TaskResult>): Promise<TaskResult> {
    this.#recorder.queued(task);
    try {
      const result = await run({ ...task, measuring: this.#measuring[task.index === 0 ? 'first' : 'others'] });
      this.#recorder.succeeded(task, result);
      return result;
    } catch (error) {
      this.#recorder.rejected(task, error);
      throw error;
    }
  }

  /** For a task that need not run, because a checkpoint has its result. */
  recalled(task: Task, result: TaskResult): void {
    this.#recorder.add(task, result);
  }

  async collectProfiles(folder: string): Promise<void> {
    await Promise.all(this.#monitors.map((monitor) => monitor.collectProfiles?.(folder).catch(warn)));
  }

  rolledBack(cause: Error): void {
    this.#recorder.rolledBack(cause);
  }

  /** Only the first call counts. */
  end(ending: Ending): void {
    if (this.#timers.length === 0) return;
    this.#timers.splice(0).forEach(clearInterval);
    this.#recorder.end(ending);
    for (const update of this.#updates) update();
  }
}

function measuringFor(monitors: readonly ProfilingMonitor[], stepTime: Measuring['stepTime']): Measuring {
  const detailed = monitors.some((monitor) => monitor.detailed);
  return {
    stepTime: detailed ? 'always' : stepTime,
    keys: !detailed ? 'never' : monitors.some(({ showData }) => showData) ? 'shown' : 'hashed',
    profiles: [...new Set(monitors.flatMap(({ profiles = [] }) => profiles))],
  };
}

function updater(monitor: Monitor, recorder: Recorder): () => void {
  let warned = false;
  const warnOnce = (error: unknown): void => {
    if (!warned) warn(error);
    warned = true;
  };
  return () => {
    try {
      Promise.resolve(monitor.update(recorder.statistics(monitor.showData === true))).catch(warnOnce);
    } catch (error) {
      warnOnce(error);
    }
  };
}

function warn(error: unknown): void {
  process.emitWarning(`A job's monitor failed, and the job goes on: ${String(error)}`, 'MillraceWarning');
}
