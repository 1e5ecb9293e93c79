import { join } from 'node:path';
import { JobError } from '../../base/errors';
import { fromInfiniteJson } from '../../base/infinite-json';
import { stageName } from '../../compiler/explain';
import { exchanges, type ExchangeId, type Stage } from '../../compiler/stage';
import { collectNodes } from '../../driver/job/outputs';
import type { RunningJob } from '../../driver/runner';
import type { Task, TaskResult } from '../../engine/task';
import type { Plan } from '../../plan/nodes';
import { stepName } from '../../plan/step-name';
import { lanesOf } from './blocks/layout';
import type { ClusterSession } from './cluster-runner';
import type { Outcome, StageOrder } from './orders';
import type { Routes } from './routes';

/** The driver cannot see the machines that workers run on. */
const USUAL_BUDGET_BYTES = 256 * 2 ** 20;
/** Past this, workers report less often, so that the driver's load does not grow with the cluster. */
const MANY_SLOTS = 50;
const MOST_PULSES_A_SECOND = 200;

export interface StageSetting extends Pick<StageOrder, 'stagesDone'> {
  readonly session: ClusterSession;
  readonly routes: Routes;
  fail(error: Error): void;
}

interface Waiting {
  readonly task: Task;
  resolve(result: TaskResult): void;
  /** Set once it has a result. */
  spread?: string;
}

/** Gathers the tasks of one stage, runs them as one stage of the cluster's, and hands each its result. */
export class StageRun {
  readonly #job: RunningJob;
  readonly #stage: Stage;
  readonly #waiting: Waiting[] = [];
  readonly #returned: ExchangeId[];
  readonly #toFetch = new Set<ExchangeId>();
  #finished = 0;
  /** The last result waits until the stage's blocks are readable, since the driver then moves on. */
  #resolveLast: (() => void) | undefined;

  constructor(job: RunningJob, stage: Stage) {
    this.#job = job;
    this.#stage = stage;
    this.#returned = collectNodes(job.compiled.plan).map(({ id }) => exchanges.stored(id));
  }

  add(task: Task): Promise<TaskResult> {
    return new Promise((resolve) => (this.#waiting[task.index] = { task, resolve }));
  }

  async run({ session, routes, stagesDone, fail }: StageSetting): Promise<void> {
    const { id } = this.#stage;
    const given = this.#waiting.map(({ task }) => task);
    const common = { ...commonPart(given), views: filledViews(given[0]), finishedKeys: {}, input: undefined };
    const { width } = routes;
    const order = { ...stageOrder(this.#job, session.slots, width, stagesDone), common };
    routes.taskCounts.set(id, given.length);
    const sideInputs = await routes.sideInputs(common.views);
    const tasks = given.map(async (task) => ({
      order: JSON.stringify(ownPart(task, common)),
      inputs: routes.inputsOf(task.input),
      broadcasts: [...sideInputs, ...(await routes.driverFiles(task.input))],
    }));
    await session.run({
      id,
      name: stepNames(this.#job.compiled.plan, this.#stage),
      order: JSON.stringify(order),
      lanes: lanesOf(this.#stage, width).count,
      tasks: await Promise.all(tasks),
      done: (index, text) => this.#take(this.#waiting[index], fromInfiniteJson<Outcome>(text), fail),
    });
    if (!this.#resolveLast) throw new Error(`only ${this.#finished} of its ${given.length} tasks gave a result.`);
    await Promise.all([...this.#toFetch].map((exchange) => routes.fetch({ stage: id, exchange })));
    this.#resolveLast();
  }

  #take(waiting: Waiting, { result, spread }: Outcome, fail: StageSetting['fail']): void {
    if (waiting.spread !== undefined)
      return waiting.spread === spread ? undefined : fail(unrepeatable(this.#job.compiled.plan, this.#stage));
    waiting.spread = spread;
    for (const [exchange, file] of Object.entries(result.stored)) {
      if (!this.#returned.includes(exchange)) continue;
      if (file.records > 0) this.#toFetch.add(exchange);
      result.stored[exchange] = { ...file, path: join(this.#job.scratchFolder, file.path) };
    }
    if (++this.#finished < this.#waiting.length) waiting.resolve(result);
    else this.#resolveLast = (): void => waiting.resolve(result);
  }
}

export function stepNames(plan: Plan, { root, members }: Stage): string {
  const steps = new Set([root.node.step, ...members.map(({ step }) => step)]);
  return [...steps].map((step) => stepName(plan, step)).join(' → ');
}

/** Later stages may have read from both attempts, which would lose some elements and repeat others. */
export function unrepeatable(plan: Plan, stage: Stage): JobError {
  return new JobError(
    `A task of stage "${stageName(plan, stage)}" ran again because its output was lost, ` +
      'and gave other keys, another number of elements or other values to combine.\nNothing was written. Derive ' +
      'these from the elements alone, not from random numbers or the clock.',
  );
}

export function stageOrder(job: RunningJob, slots: number, width: number, stagesDone: readonly number[]): StageOrder {
  const { memoryBytes } = job.settings;
  const budgetBytes = memoryBytes === undefined ? USUAL_BUDGET_BYTES : memoryBytes / slots;
  const pulseGapMs = slots > MANY_SLOTS ? (1000 * slots) / MOST_PULSES_A_SECOND : 0;
  return { common: {}, width, budgetBytes, pulseGapMs, stagesDone, driverFolder: job.scratchFolder };
}

function commonPart([first, ...others]: readonly Task[]): Partial<Task> {
  const isCommon = ([name, value]: [string, unknown]): boolean =>
    others.every((task) => task[name as keyof Task] === value);
  return Object.fromEntries(Object.entries(first).filter(isCommon));
}

/** A worker makes a shuffle's input from the blocks that it is sent. */
function ownPart(task: Task, common: Partial<Task>): object {
  const own = Object.entries(task).filter(([name]) => !(name in common));
  return { ...Object.fromEntries(own), input: task.input.kind === 'partitions' ? { kind: 'partitions' } : task.input };
}

export function filledViews({ views }: Task): Task['views'] {
  return Object.fromEntries(
    Object.entries(views).map(([view, files]) => [view, files.filter(({ records }) => records > 0)]),
  );
}
