import type { JobError } from '../../base/errors';
import { postOrder } from '../../base/graph';
import { exchanges, type Stage } from '../../compiler/stage';
import type { Task, TaskResult } from '../../engine/task';
import type { Checkpoint } from '../checkpoint/checkpoint';
import type { Monitoring } from '../monitor/monitoring';
import { AttemptLost, lostTask, type Executor, type RunningJob } from '../runner';
import type { Cancellation, Cleanups } from './cancellation';
import { IdleFlag } from './idle-flag';
import type { Ledger } from './ledger';
import type { JobProgress } from './progress';

/** What all the rounds of a run share. */
export interface RunContext {
  readonly job: RunningJob;
  readonly executor: Executor;
  readonly workers: number;
  readonly isRemote: boolean;
  readonly placesByPartition: boolean;
  readonly cancellation: Cancellation;
  readonly cleanups: Cleanups;
  readonly progress: JobProgress;
}

/** What a round decides about a task. The scheduler adds the rest. */
export type TaskOrder = Pick<Task, 'input' | 'folder'> &
  Partial<Pick<Task, 'finishedKeys' | 'slot' | 'round' | 'stopsEarly'>>;

/** Runs all the tasks of a stage. `started` is given, in order, what each will result in, and must heed a failure. */
export type RunTasks = (
  orders: readonly TaskOrder[] | AsyncIterable<TaskOrder>,
  started?: (results: Promise<TaskResult[]>) => void,
) => Promise<TaskResult[]>;

/** One pass of some input through the stages that it reaches. */
export interface Round {
  /** Of those that are ready together, the earlier start first. */
  readonly stages: readonly Stage[];
  /** Takes the round's results. */
  readonly ledger: Ledger;
  /** The results that hold the side inputs. */
  readonly sideInputs: Ledger;
  /** Starts the id of each attempt, so that those of different runs never meet. */
  readonly runId: string;
  readonly partitions: number;
  readonly tickets: Task['tickets'];
  /** Keeps each finished task for a later run. */
  readonly checkpoint?: Checkpoint;
  /** Called when the stages that it needs are done. It calls `runTasks` once. */
  runStage(stage: Stage, runTasks: RunTasks): Promise<void>;
  /** Called when all stages are done: checks the round's results, and passes them on to outputs and sinks. */
  commit(): Promise<void>;
}

/** Starts each stage of a round as soon as those that it needs are done, and tries lost tasks again. */
export class Scheduler {
  readonly #job: RunningJob;
  readonly #progress: JobProgress;
  readonly #executor: Executor;
  readonly #monitoring: Monitoring | undefined;
  readonly #idleFlag: IdleFlag | undefined;

  constructor({ job, executor, progress, workers, isRemote }: RunContext, monitoring: Monitoring | undefined) {
    this.#job = job;
    this.#progress = progress;
    this.#executor = executor;
    this.#monitoring = monitoring;
    // A cluster takes whole stages.
    if (workers > 1 && !isRemote) this.#idleFlag = new IdleFlag(job.scratchFolder, workers);
  }

  async run(round: Round): Promise<void> {
    const { stages } = this.#job.compiled;
    const inRound = new Set(round.stages);
    const needsOf = ({ needs }: Stage): Stage[] => needs.map((id) => stages[id]).filter((need) => inRound.has(need));
    const runs = new Map<Stage, Promise<void>>();
    for (const stage of postOrder(round.stages, needsOf)) {
      const start = (): Promise<void> => round.runStage(stage, (...tasks) => this.#runTasks(round, stage, ...tasks));
      runs.set(stage, Promise.all(needsOf(stage).map((need) => runs.get(need))).then(start));
    }
    await Promise.all(runs.values());
  }

  async #runTasks(round: Round, stage: Stage, ...[orders, started]: Parameters<RunTasks>): Promise<TaskResult[]> {
    const { id, members, views } = stage;
    const { stages } = this.#progress;
    const sinks = members.flatMap((member) => (member.kind === 'write' ? member.node.id : []));
    const shared = {
      stage: id,
      partitions: round.partitions,
      finishedKeys: {},
      splitting: stage.unbounded ? undefined : this.#idleFlag?.splitting,
      views: Object.fromEntries(views.map((view) => [view, round.sideInputs.stored(exchanges.view(view))])),
      tickets: Object.fromEntries(sinks.map((sink) => [sink, round.tickets[sink]])),
    };
    // A stream's stage numbers its tasks on from round to round.
    const first = stages[id].tasks;
    const running: Promise<TaskResult[]>[] = [];
    const start = (more: readonly TaskOrder[]): void => {
      this.#progress.update(id, { tasks: stages[id].tasks + more.length });
      this.#report(stage, 'running');
      for (const order of more) {
        const index = first + running.length;
        const task = { ...shared, ...order, index, attemptId: `${round.runId}-${id}-${index}` };
        const results = this.#resultsOf(task, stage, round.checkpoint);
        running.push(results);
        started?.(results);
      }
    };
    if (Symbol.asyncIterator in orders) for await (const order of orders) start([order]);
    else start(orders);
    const results = (await Promise.all(running)).flat();
    round.ledger.record(id, results);
    if (!stage.unbounded) this.#executor.stageDone(id);
    this.#report(stage, 'done');
    return results;
  }

  /** The result of a task, and then those of the tasks to which it left a part of its input. */
  async #resultsOf(task: Task, stage: Stage, checkpoint: Checkpoint | undefined): Promise<TaskResult[]> {
    const running = this.#resultOf(task, checkpoint);
    const result = await (task.splitting ? this.#idleFlag!.during(running) : running);
    const rest = (result.rest ?? []).map((input, at) => ({ ...task, input, attemptId: `${task.attemptId}s${at}` }));
    const { tasks, tasksDone } = this.#progress.stages[stage.id];
    this.#progress.tasks.total++;
    this.#progress.update(stage.id, { tasks: tasks + rest.length, tasksDone: tasksDone + 1 });
    this.#report(stage, 'running');
    return [result, ...(await Promise.all(rest.map((piece) => this.#resultsOf(piece, stage, checkpoint)))).flat()];
  }

  async #resultOf(task: Task, checkpoint: Checkpoint | undefined): Promise<TaskResult> {
    const recalled = checkpoint && (await checkpoint.recall(task));
    if (recalled) {
      this.#progress.tasks.resumed++;
      this.#monitoring?.recalled(task, recalled);
      return recalled;
    }
    const result = await this.#attempt(task);
    await checkpoint?.keep(task, result);
    return result;
  }

  /** Runs a task, and again whenever its worker is lost. */
  async #attempt(task: Task): Promise<TaskResult> {
    const { settings, signal } = this.#job;
    for (let attempt = 1, losses = 0; ; attempt++) {
      signal.throwIfAborted();
      const run = (measured: Task): Promise<TaskResult> => this.#executor.run(measured, attempt > 1);
      const named = { ...task, attemptId: `${task.attemptId}-${attempt}` };
      try {
        return await (this.#monitoring?.measure(named, run) ?? run(named));
      } catch (error) {
        if (!(error instanceof AttemptLost)) throw error;
        if (error.counts && ++losses >= settings.attempts) throw this.#gaveUp(task, error);
        this.#progress.tasks.retried++;
      }
    }
  }

  #gaveUp({ stage, index, round }: Task, { message }: AttemptLost): JobError {
    const { attempts } = this.#job.settings;
    const { name, tasks } = this.#progress.stages[stage];
    const which = round ? `A task of stage "${name}"` : `Task ${index + 1} of ${tasks} in stage "${name}"`;
    return lostTask(which, attempts, message);
  }

  /** A stream reports its unbounded stages at intervals, since their tasks never stop coming. */
  #report({ id, unbounded }: Stage, state: 'running' | 'done'): void {
    if (unbounded) return;
    this.#progress.update(id, { state });
    if (!this.#job.signal.aborted) this.#progress.report();
  }
}
