import { randomBytes } from 'node:crypto';
import { stageName } from '../../../compiler/explain';
import { lostTask, withinGrace, type Executor, type RunningJob } from '../../../driver/runner';
import type { Task, TaskResult } from '../../../engine/task';
import { MessageHandler } from '../../cluster/message-handler';
import { unrepeatable } from '../../cluster/stage-run';
import { STATE, type Block, type Order, type Parcel, type Result, type WorkerEvent } from '../parcels';
import { Members } from './members';
import { TaskFiles, type FileSetting } from './task-files';

/** The engine's job, as one run uses it. */
export interface EngineJob extends Omit<FileSetting, 'run'> {
  give(order: Order): void;
  /** A bounded stage has had all its orders, if any. */
  stageDone(stage: number): void;
  /** Submits the job, unless that has been done. */
  start(): void;
  nameState(ids: ReadonlyMap<number, string>): void;
  readonly persistState?: () => Promise<void>;
}

interface Given {
  readonly task: Task;
  readonly order: Order;
  readonly resolve: (result: TaskResult) => void;
  /** By attempt: how many of its blocks for the driver have come, and its result if that has. */
  readonly arrivals: Map<string, { blocks: number; result?: Result }>;
}

/** One run of a job on a Beam engine: hands tasks out as orders, and takes in what the workers report. */
export class BeamExecutor implements Executor {
  readonly id = randomBytes(6).toString('hex');
  readonly job: RunningJob;
  readonly files: TaskFiles;
  readonly members = new Members((worker) => this.#messages.loseAll(`${worker}-`));
  readonly persistState: Executor['persistState'];
  readonly #engine: EngineJob;
  readonly #messages: MessageHandler;
  readonly #given = new Map<string, Given>();
  /** Of the bounded tasks that are done, which the engine may run again. */
  readonly #spreads = new Map<string, { readonly stage: number; readonly spread: string }>();
  readonly #stagesDone: number[] = [];
  #isFlushed = false;

  constructor(job: RunningJob, engine: EngineJob) {
    this.job = job;
    this.#engine = engine;
    this.persistState = engine.persistState;
    this.files = new TaskFiles(job, { ...engine, run: this.id });
    this.#messages = new MessageHandler(job);
    this.#messages.failed.catch(job.fail);
  }

  get hasTasks(): boolean {
    return this.#given.size > 0;
  }

  /** With all results in, the engine's job no longer matters. */
  get needsEngine(): boolean {
    return this.job.signal.aborted || !(this.#isFlushed || this.members.isOver);
  }

  /** Whether a task that has no result yet reads this file of the driver's. */
  isRead(name: string): boolean {
    return [...this.#given.values()].some(
      ({ order: { files, state } }) => files.includes(name) || state?.keeps.some((kept) => `${STATE}/${kept}` === name),
    );
  }

  run(task: Task): Promise<TaskResult> {
    const order = this.files.orderFor(task, [...this.#stagesDone]);
    const result = new Promise<TaskResult>((resolve) =>
      this.#given.set(task.attemptId, { task, order, resolve, arrivals: new Map() }),
    );
    this.#engine.give(order);
    return result;
  }

  nameState(ids: ReadonlyMap<number, string>): void {
    this.#engine.nameState(ids);
  }

  stageDone(stage: number): void {
    this.#stagesDone.push(stage);
    this.#engine.stageDone(stage);
  }

  roundDone(inUse: ReadonlySet<string>): void {
    this.#engine.start();
    this.files.roundDone(inUse);
  }

  flushed(): void {
    this.#isFlushed = true;
  }

  async close(): Promise<void> {
    this.#messages.close();
    await withinGrace(this.members.dismiss(), this.job.signal);
    if (this.#messages.failure) throw this.#messages.failure;
  }

  hear(worker: string, event: WorkerEvent): void {
    if ('lost' in event) return this.#messages.lose(event.lost, true);
    if ('gaveUp' in event) return this.#giveUp(event.gaveUp, event.how);
    void this.#messages.hear(event.message).then((text) => {
      if (text !== '-1') this.members.answer(worker, event.process, text);
    });
  }

  /** They come in any order, and perhaps again. The first attempt that is all there counts. */
  take({ header, bytes }: Parcel<Block | Result>): void {
    const given = this.#given.get(header.task);
    if (!given) return header.kind === 'result' ? this.#compare(header) : undefined;
    const { task, arrivals, resolve } = given;
    const arrived = arrivals.get(header.attempt) ?? { blocks: 0 };
    arrivals.set(header.attempt, arrived);
    if (header.kind === 'result') arrived.result = header;
    else arrived.blocks = this.files.store(task, header.attempt, bytes);
    const { result } = arrived;
    if (result?.toDriver !== arrived.blocks) return;
    this.#given.delete(header.task);
    this.#messages.forget(header.attempt);
    if (!this.#engine.isStream) this.#spreads.set(header.task, { stage: task.stage, spread: result.outcome.spread });
    resolve(this.files.resultOf(task, result));
  }

  #compare({ task, outcome }: Result): void {
    const { plan, stages } = this.job.compiled;
    const first = this.#spreads.get(task);
    if (first && first.spread !== outcome.spread) this.job.fail(unrepeatable(plan, stages[first.stage]));
  }

  #giveUp(id: string, how: string): void {
    const { compiled, settings, fail } = this.job;
    const task = this.#given.get(id)?.task;
    if (!task) return;
    const name = stageName(compiled.plan, compiled.stages[task.stage]);
    fail(lostTask(`A task of stage "${name}"`, settings.attempts, how));
  }
}
