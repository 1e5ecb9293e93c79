import { JobError, MillraceError } from '../../base/errors';
import { stageName } from '../../compiler/explain';
import type { Stage } from '../../compiler/stage';
import { withinGrace, type Executor, type RunningJob } from '../../driver/runner';
import type { Task, TaskResult } from '../../engine/task';
import { redact } from '../../plan/redact';
import { shuffleWidth } from './blocks/layout';
import { refuseCopiedInput } from './capabilities';
import type { ClusterRunner, ClusterSession } from './cluster-runner';
import type { MessageHandler } from './message-handler';
import { Routes } from './routes';
import { StageRun } from './stage-run';

interface Cluster extends Pick<ClusterRunner, 'name' | 'capabilities'> {
  readonly session: ClusterSession;
  close(): Promise<void>;
}

/** Takes tasks one by one, as any executor does, and gives them to the cluster a stage at a time. */
export class ClusterExecutor implements Executor {
  readonly #job: RunningJob;
  readonly #cluster: Cluster;
  readonly #messages: MessageHandler;
  readonly #gathering = new Map<number, StageRun>();
  readonly #stagesDone: number[] = [];
  #routes: Routes | undefined;

  constructor(job: RunningJob, cluster: Cluster, messages: MessageHandler) {
    this.#job = job;
    this.#cluster = cluster;
    this.#messages = messages;
  }

  run(task: Task): Promise<TaskResult> {
    const { session } = this.#cluster;
    const routes = (this.#routes ??= new Routes(this.#job, session, shuffleWidth(task.partitions, session.slots)));
    const stage = this.#job.compiled.stages[task.stage];
    if (routes.taskCounts.has(stage.id)) throw new Error('A cluster needs all tasks of a stage in one turn.');
    refuseCopiedInput(this.#job, task, this.#cluster);
    if (!this.#gathering.has(stage.id)) {
      this.#gathering.set(stage.id, new StageRun(this.#job, stage));
      setImmediate(() => this.#submit(stage, routes));
    }
    return Promise.race([this.#messages.failed, this.#gathering.get(stage.id)!.add(task)]);
  }

  stageDone(stage: number): void {
    this.#stagesDone.push(stage);
  }

  async close(): Promise<void> {
    this.#messages.close();
    await withinGrace(this.#cluster.close(), this.#job.signal);
    if (this.#messages.failure) throw this.#messages.failure;
  }

  #submit(stage: Stage, routes: Routes): void {
    const { signal } = this.#job;
    const { session } = this.#cluster;
    const run = this.#gathering.get(stage.id)!;
    this.#gathering.delete(stage.id);
    if (signal.aborted) return;
    const fail = (error: Error): void => this.#messages.fail(error);
    run
      .run({ session, routes, fail, stagesDone: [...this.#stagesDone] })
      .catch((error: Error) => fail(error instanceof MillraceError ? error : this.#gaveUp(stage, error)));
  }

  #gaveUp(stage: Stage, { message }: Error): JobError {
    const { plan } = this.#job.compiled;
    return new JobError(`Stage "${stageName(plan, stage)}" failed on ${this.#cluster.name}: ${redact(message, plan)}`);
  }
}
