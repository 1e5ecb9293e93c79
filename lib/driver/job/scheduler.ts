import { stageName } from '../../compiler/explain';
import { exchanges, type CompiledPlan, type ExchangeId, type Stage } from '../../compiler/stage';
import type { FinishedKeys, Task, TaskInput, TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import type { Split } from '../../plan/source';
import type { JobSettings, Executor } from '../runner';
import type { StageProgress } from '../result';
import { attemptTask } from './attempt-task';
import { exchangeInputs, partitionCount, shuffledShare } from './layout';
import { Ledger } from './ledger';

/** Where finished tasks are kept. */
export interface TaskStore {
  readonly folder: string;
  /** Starts the id of each attempt, so that those of different runs never meet. */
  readonly runId: string;
  /** How many tasks to cut a stage into. */
  readonly tasksPerStage: number;
  recall?(task: Task): Promise<TaskResult | undefined>;
  keep?(task: Task, result: TaskResult): Promise<void>;
}

export interface Work {
  readonly compiled: CompiledPlan;
  readonly settings: JobSettings;
  /** The stages to run, with those that they need. All by default. */
  readonly stages?: readonly Stage[];
  /** For every shuffle. By default the number follows the size of the input. */
  readonly partitions?: number;
  readonly splits: ReadonlyMap<NodeId, readonly Split[]>;
  readonly tickets: Readonly<Record<NodeId, unknown>>;
  readonly store: TaskStore;
  readonly executor: Executor;
  /** Fires once the job has failed. */
  readonly signal: AbortSignal;
}

/** Starts each stage as soon as those that it needs are done, and tries lost tasks again. */
export class Scheduler {
  readonly #work: Work;
  readonly #ledger = new Ledger();
  readonly #progress: StageProgress[];
  readonly #partitions: number;
  readonly #finishedKeys: Record<ExchangeId, FinishedKeys> = {};

  constructor(work: Work) {
    const { plan, stages } = work.compiled;
    this.#work = work;
    this.#progress = stages.map((stage) => ({
      name: stageName(plan, stage),
      state: 'waiting',
      tasks: 0,
      tasksDone: 0,
    }));
    const shuffled = stages.map((stage) => bytesOf(work.splits.get(stage.root.node.id) ?? []) * shuffledShare(stage));
    const shuffledBytes = shuffled.reduce((sum, bytes) => sum + bytes, 0);
    this.#partitions = work.partitions ?? partitionCount(shuffledBytes, work.store.tasksPerStage);
  }

  async run(): Promise<Ledger> {
    const { compiled, splits, stages = compiled.stages } = this.#work;
    const runs = new Map<number, Promise<void>>();
    const start = (stage: Stage): Promise<void> => {
      if (!runs.has(stage.id)) {
        const needs = stage.needs.map((id) => start(compiled.stages[id]));
        runs.set(
          stage.id,
          Promise.all(needs).then(() => this.#runStage(stage)),
        );
      }
      return runs.get(stage.id)!;
    };
    // The largest input goes first, so that the short tasks of the others fill the gaps at its end.
    const size = ({ root }: Stage): number => bytesOf(splits.get(root.node.id) ?? []);
    await Promise.all(stages.toSorted((a, b) => size(b) - size(a)).map(start));
    return this.#ledger;
  }

  async #runStage(stage: Stage): Promise<void> {
    const { store, tickets, executor } = this.#work;
    const inputs = this.#inputsOf(stage);
    const views = Object.fromEntries(stage.views.map((view) => [view, this.#ledger.stored(exchanges.view(view))]));
    const shared = {
      stage: stage.id,
      folder: store.folder,
      partitions: this.#partitions,
      finishedKeys: this.#finishedKeys,
      views,
      tickets,
    };
    this.#report(stage, { state: 'running', tasks: inputs.length });
    await Promise.all(
      inputs.map(async (input, index) => {
        const task = { ...shared, index, input, attemptId: `${store.runId}-${stage.id}-${index}` };
        this.#ledger.record(stage.id, index, await this.#resultOf(task, stage));
        this.#report(stage, { tasksDone: this.#progress[stage.id].tasksDone + 1 });
      }),
    );
    executor.stageDone(stage.id);
    this.#report(stage, { state: 'done' });
    // What a checkpoint keeps must not depend on work that it does not know of.
    if (!store.keep) this.#shareKeys(stage);
  }

  /** Tells the tasks that have not started which keys are in the shuffles that this stage has completed. */
  #shareKeys({ members }: Stage): void {
    const unfinished = this.#work.compiled.stages.filter(({ id }) => this.#progress[id].state !== 'done');
    const open = unfinished.flatMap((stage) => stage.members.flatMap((m) => (m.kind === 'shuffle' ? m.exchange : [])));
    for (const member of members) {
      if (member.kind !== 'shuffle' || open.includes(member.exchange)) continue;
      const files = this.#ledger.shuffled(member.exchange).filter(({ records }) => records > 0);
      const paths = files.flatMap(({ keysPath }) => keysPath ?? []);
      const count = files.reduce((sum, { records }) => sum + records, 0);
      if (paths.length === files.length) this.#finishedKeys[member.exchange] = { paths, count };
    }
  }

  #inputsOf(stage: Stage): TaskInput[] {
    const { splits, store } = this.#work;
    if (stage.root.kind !== 'read') return exchangeInputs(stage, this.#ledger, store.tasksPerStage);
    return splits.get(stage.root.node.id)!.map(({ restriction }) => ({ kind: 'split', restriction }));
  }

  async #resultOf(task: Task, stage: Stage): Promise<TaskResult> {
    const { store, executor } = this.#work;
    const recalled = store.recall && (await store.recall(task));
    if (recalled) {
      this.#ledger.resumed++;
      executor.recalled?.(task, recalled);
      return recalled;
    }
    const title = (): string =>
      `Task ${task.index + 1} of ${this.#progress[stage.id].tasks} in stage "${this.#progress[stage.id].name}"`;
    const result = await attemptTask(task, this.#work, title, () => this.#ledger.retried++);
    await store.keep?.(task, result);
    return result;
  }

  #report({ id }: Stage, change: Partial<StageProgress>): void {
    const { settings, signal } = this.#work;
    this.#progress[id] = { ...this.#progress[id], ...change };
    if (!signal.aborted) settings.onProgress?.({ stages: [...this.#progress] });
  }
}

function bytesOf(splits: readonly Split[]): number {
  return splits.reduce((sum, split) => sum + split.bytes, 0);
}
