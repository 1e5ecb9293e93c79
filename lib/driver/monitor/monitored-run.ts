import type { Measuring } from '../../engine/meter/statistics';
import type { Task, TaskResult } from '../../engine/task';
import type { JobResult, Progress } from '../result';
import type { Executor, Runner, RunningJob, Submission } from '../runner';
import type { Monitor, ProfilingMonitor } from './monitor';
import { Recorder, type Ending } from './recorder';

const DEFAULT_EVERY_MS = 1000;

interface Run<Returned, Completion> {
  complete(returned: Returned): Promise<Completion>;
  dispose(): Promise<void>;
}

/** Makes a run that its monitors can watch. It stands between the driver and the runner, so neither knows of it. */
export function monitoredRun<Returned, Completion extends { readonly result: JobResult }>(
  monitors: readonly Monitor[],
  job: Submission,
  runner: Runner,
  start: (job: Submission, runner: Runner) => Run<Returned, Completion>,
): Run<Returned, Completion> {
  const recorder = new Recorder(job.compiled);
  const onProgress = (progress: Progress): unknown => {
    recorder.progressed(progress);
    return job.settings.onProgress?.(progress);
  };
  const open = (running: RunningJob): Executor => {
    const retried = (): void => {
      recorder.retried();
      running.retried?.();
    };
    const executor = runner.open({ ...running, retried, pulse: recorder.pulse });
    return recording(executor, recorder, monitors, running.scratchFolder);
  };
  const run = start({ ...job, settings: { ...job.settings, onProgress } }, overriding(runner, { open }));
  const updates = monitors.map((monitor) => updater(monitor, recorder));
  let timers: NodeJS.Timeout[] = [];
  let ending: Ending | undefined;
  return {
    async complete(returned): Promise<Completion> {
      updates.forEach((update) => update());
      timers = monitors.map(({ everyMs = DEFAULT_EVERY_MS }, at) => setInterval(updates[at], everyMs).unref());
      try {
        const completion = await run.complete(returned);
        end({ result: completion.result });
        return completion;
      } catch (error) {
        ending = { error };
        throw error;
      }
    },
    // A failed job's other tasks have stopped, and given their last figures, only after this.
    dispose: () => run.dispose().finally(() => ending && end(ending)),
  };

  function end(how: Ending): void {
    timers.forEach(clearInterval);
    recorder.end(how);
    ending = undefined;
    updates.forEach((update) => update());
  }
}

function recording(
  executor: Executor,
  recorder: Recorder,
  monitors: readonly ProfilingMonitor[],
  scratchFolder: string,
): Executor {
  // In a short job, one worker's samples stand for all.
  const [forFirst, forOthers] = [measuringFor(monitors, 'soon'), measuringFor(monitors, 'late')];
  const run = async (task: Task, ...rest: [isRetry: boolean]): Promise<TaskResult> => {
    recorder.queued(task);
    try {
      const result = await executor.run({ ...task, measuring: task.index === 0 ? forFirst : forOthers }, ...rest);
      recorder.succeeded(task, result);
      return result;
    } catch (error) {
      recorder.rejected(task, error);
      throw error;
    }
  };
  const collect = (): Promise<unknown> =>
    Promise.all(monitors.map((monitor) => monitor.collectProfiles?.(scratchFolder).catch(warn)));
  return overriding(executor, {
    run,
    recalled: (task, result) => recorder.recalled(task, result),
    close: () => executor.close().finally(collect),
  });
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

/** `target` with some members replaced. The others, optional ones included, still see it as `this`. */
function overriding<Target extends object>(target: Target, members: Partial<Target>): Target {
  return new Proxy({} as Target, {
    get(_, name): unknown {
      const member: unknown = Reflect.get(name in members ? members : target, name);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}
