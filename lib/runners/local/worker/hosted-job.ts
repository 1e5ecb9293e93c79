import type { CompiledPlan } from '../../../compiler/stage';
import { reportFailure, type StepFailure } from '../../../engine/failure';
import { JobEngine } from '../../../engine/job-engine';
import type { Task } from '../../../engine/task';
import type { CallLimits } from '../../../plan/element-fn';
import type { NodeId, Plan } from '../../../plan/nodes';
import type { JobOrder, Reply } from '../protocol';
import { catchUp, send } from './channel';

let permitsAsked = 0;

/** One job inside a worker. */
export class HostedJob {
  readonly id: number;
  readonly plan: Plan;
  readonly #engine: JobEngine;
  readonly #awaitedPermits = new Map<number, () => void>();
  #task: Promise<unknown> | undefined;

  constructor(id: number, compiled: CompiledPlan, { scratchFolder, budgetBytes }: JobOrder) {
    this.id = id;
    this.plan = compiled.plan;
    this.#engine = new JobEngine(compiled, {
      scratchFolder,
      budgetBytes,
      catchUp,
      pulse: (statistics): void => send({ type: 'notice', job: id, notice: { type: 'pulse', statistics } }),
      acquire: (node, limits): Promise<() => void> => this.#acquire(node, limits),
    });
  }

  run(task: Task, stagesDone: readonly number[]): Promise<Reply> {
    this.#engine.release(stagesDone);
    const reply = this.#engine.run(task).then(
      (result) => ({ result }),
      (failure: StepFailure) => this.#report(failure),
    );
    this.#task = reply.finally(() => (this.#task = undefined));
    return reply;
  }

  get isRunning(): boolean {
    return this.#task !== undefined;
  }

  grant(permit: number): void {
    this.#awaitedPermits.get(permit)?.();
    this.#awaitedPermits.delete(permit);
  }

  async close(): Promise<Reply> {
    this.#engine.cancel();
    await this.#task;
    const failure = await this.#engine.close();
    return failure ? this.#report(failure) : {};
  }

  async #report(failure: StepFailure): Promise<Reply> {
    return { failure: await reportFailure(failure, this.plan) };
  }

  #acquire(node: NodeId, limits: CallLimits): Promise<() => void> {
    const permit = permitsAsked++;
    const release = (): void => send({ type: 'notice', job: this.id, notice: { type: 'release', permit } });
    send({ type: 'notice', job: this.id, notice: { type: 'acquire', permit, node, limits } });
    return new Promise((resolve) => this.#awaitedPermits.set(permit, () => resolve(release)));
  }
}
