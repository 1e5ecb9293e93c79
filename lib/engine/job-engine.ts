import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import type { CompiledPlan, Stage } from '../compiler/stage';
import type { LifecycleHooks } from '../plan/element-fn';
import type { ViewId } from '../plan/nodes';
import { windowingOf } from '../plan/timing';
import { blame, type StepFailure } from './failure';
import type { EngineHost, JobScope } from './job-scope';
import { claim, Lifecycles } from './lifecycles';
import { JobMeter } from './meter/job-meter';
import { MetricRegistry } from './metrics';
import { NO_STEP, running } from './running-step';
import { StageProgram } from './stage-program';
import { HotState } from './state/hot-state';
import type { Task, TaskResult } from './task';
import { WindowedView } from './time/window-views';
import { openView, viewSpec } from './views/open-view';

/** How long a cancelled task may take to notice, before it is left behind in whatever it awaits. */
const CANCEL_TIMEOUT_MS = 500;
/** Bigger buffers and tables than this gain nothing, and fall out of the processor's caches. */
const MOST_FOR_ONE_PART = 96 * 2 ** 20;
const LEAST_FOR_ONE_PART = 64 * 2 ** 10;
/** Of a worker's memory, for the keyed state that a stream keeps there between rounds. */
const HOT_SHARE = 1 / 4;

/** Runs the tasks of one job that are given to this process, one at a time. */
export class JobEngine {
  readonly #scope: JobScope;
  readonly #cancellation = new AbortController();
  readonly #programs = new Map<number, StageProgram>();
  readonly #views = new Map<ViewId, unknown>();
  /** The stages that have yet to finish with each side input. */
  readonly #viewUsers = new Map<ViewId, Set<number>>();
  readonly #hotBytes: number;
  #abandon: (() => void) | undefined;
  #cancelTimer: NodeJS.Timeout | undefined;

  constructor(compiled: CompiledPlan, host: EngineHost) {
    const { signal } = this.#cancellation;
    setMaxListeners(0, signal);
    for (const { id, views } of compiled.stages) {
      for (const view of views) this.#viewUsers.set(view, (this.#viewUsers.get(view) ?? new Set<number>()).add(id));
    }
    this.#hotBytes = compiled.stages.some(({ keepsState }) => keepsState) ? host.budgetBytes * HOT_SHARE : 0;
    const hotState = new HotState(this.#hotBytes);
    this.#scope = { compiled, host, signal, hotState, metrics: new MetricRegistry(), lifecycles: new Lifecycles() };
  }

  /** Rejects with a `StepFailure`, after which the engine is only good for closing. */
  async run(task: Task): Promise<TaskResult> {
    const { compiled, host, signal, metrics } = this.#scope;
    const stage = compiled.stages[task.stage];
    const abandoned = new Promise<never>((_, reject) => (this.#abandon = (): void => reject(signal.reason)));
    let letGo: (() => void) | undefined;
    try {
      letGo = await claim(doFnsOf(stage), abandoned);
      signal.throwIfAborted();
      const viewBytes = stage.views
        .filter((view) => compiled.plan.views[view].form !== 'iterable')
        .flatMap((view) => task.views[view])
        .reduce((sum, file) => sum + file.bytes, 0);
      const budget = budgetPerPart(stage, host.budgetBytes - this.#hotBytes, viewBytes);
      const work = (): Promise<Omit<TaskResult, 'metrics'>> =>
        Promise.race([this.#programFor(stage, task).run(task, budget), abandoned]);
      const meter = task.measuring && (this.#scope.meter ??= new JobMeter(compiled, task.measuring, host));
      return { ...(await (meter?.measure(stage, task.attemptId, work) ?? work())), metrics: metrics.drain() };
    } catch (error) {
      abandoned.catch(() => {});
      this.#cancellation.abort();
      await this.#programs.get(stage.id)?.abort();
      throw blame(undefined, error);
    } finally {
      letGo?.();
      clearTimeout(this.#cancelTimer);
      this.#abandon = undefined;
      running.step = NO_STEP;
    }
  }

  /** Frees what only stages that are done needed. It remembers those of earlier calls. */
  release(stagesDone: readonly number[]): void {
    for (const stage of stagesDone) {
      this.#programs.delete(stage);
      for (const view of this.#scope.compiled.stages[stage].views) {
        const users = this.#viewUsers.get(view)!;
        users.delete(stage);
        if (users.size === 0) this.#views.delete(view);
      }
    }
  }

  /** Stops the running task, if there is one. */
  cancel(): void {
    this.#cancellation.abort();
    if (this.#abandon) this.#cancelTimer ??= setTimeout(this.#abandon, CANCEL_TIMEOUT_MS);
  }

  /** Tears down the job's DoFns, and returns the first failure in that. */
  async close(): Promise<StepFailure | undefined> {
    await this.#scope.readers?.close();
    return this.#scope.lifecycles.tearDown().finally(() => this.#scope.meter?.close());
  }

  #programFor(stage: Stage, task: Task): StageProgram {
    if (!this.#programs.has(stage.id)) {
      const { compiled, host } = this.#scope;
      let budgetBytes = host.budgetBytes;
      for (const view of stage.views) {
        if (!this.#views.has(view)) this.#views.set(view, this.#openView(view, task, budgetBytes));
        // These two may take far less room than their files.
        if (['iterable', 'set'].includes(compiled.plan.views[view].form)) continue;
        budgetBytes = Math.max(0, budgetBytes - task.views[view].reduce((sum, file) => sum + file.bytes, 0));
      }
      this.#programs.set(stage.id, new StageProgram(stage, this.#scope, this.#views));
    }
    return this.#programs.get(stage.id)!;
  }

  #openView(id: ViewId, task: Task, budgetBytes: number): unknown {
    const { compiled, host } = this.#scope;
    const { plan } = compiled;
    const { step, input } = plan.views[id];
    let spills = 0;
    const tempPath = (): string => join(host.scratchFolder, `${task.attemptId}.view-${id}-spill-${spills++}`);
    const workspace = { coders: plan.coders.get(), budgetBytes, tempPath };
    try {
      if (windowingOf(plan, input).shape.kind === 'global')
        return openView(viewSpec(plan, id), task.views[id], workspace);
      return new WindowedView(plan, id, viewSpec(plan, id), task.views[id], workspace);
    } catch (error) {
      throw blame(step, error);
    }
  }
}

function doFnsOf({ members }: Stage): LifecycleHooks[] {
  return members.flatMap((member) => {
    const fn = member.kind === 'parDo' ? member.node.fn.get() : undefined;
    return fn?.form === 'doFn' ? [fn.hooks] : [];
  });
}

/** What each part of a stage that holds data (its shuffle reader, writers, tables and sorters) may hold. */
function budgetPerPart({ root, members }: Stage, workerBytes: number, viewBytes: number): number {
  let parts = root.kind === 'group' || root.kind === 'merge' ? 1 : 0;
  if (root.kind === 'group' && root.node.kind !== 'groupByKey') parts += 1;
  if (root.kind === 'read' && root.node.source.get().holdsBuffers) parts += 1;
  for (const member of members) {
    if (member.kind === 'write' && member.node.sink.get().holdsBuffers) parts += 1;
    if (member.kind === 'precombine') parts += 2;
    else if (member.kind === 'shuffle' || (member.kind === 'parDo' && member.node.holds)) parts += 1;
  }
  const free = Math.max(workerBytes - viewBytes, workerBytes / 4);
  // At most half for one part, which leaves room for garbage that has not been collected yet.
  return Math.max(LEAST_FOR_ONE_PART, Math.min(MOST_FOR_ONE_PART, Math.floor(free / Math.max(parts, 2))));
}
