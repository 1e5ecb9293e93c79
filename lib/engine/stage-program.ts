import type { Stage } from '../compiler/stage';
import type { StepId, ViewId } from '../plan/nodes';
import type { PositionMark } from '../plan/source';
import type { Wait } from '../plan/wait';
import { Attempt } from './attempt';
import { blame } from './failure';
import type { JobScope } from './job-scope';
import type { StageMeter } from './meter/stage-meter';
import { runRoot } from './roots';
import { StageWiring } from './stage-wiring';
import { StageRegisters, usesTime } from './stamp-register';
import type { Task, TaskResult } from './task';

/** Runs a stage's tasks, one at a time, through operators that are wired once. */
export class StageProgram {
  readonly #stage: Stage;
  readonly #job: JobScope;
  readonly #meter: StageMeter | undefined;
  readonly #stamps: StageRegisters | undefined;
  readonly #wiring: StageWiring;
  #attempt!: Attempt;

  constructor(stage: Stage, job: JobScope, views: ReadonlyMap<ViewId, unknown>) {
    this.#stage = stage;
    this.#job = job;
    this.#meter = job.meter?.of(stage);
    this.#stamps = usesTime(job.compiled.plan, stage) ? new StageRegisters(job.compiled.plan, stage) : undefined;
    this.#wiring = new StageWiring(stage, job, {
      views,
      meter: this.#meter,
      stamps: this.#stamps,
      attempt: (): Attempt => this.#attempt,
      mark: (): PositionMark | undefined => this.#attempt.reader?.mark(),
    });
  }

  async run(task: Task, budgetBytes: number): Promise<Omit<TaskResult, 'metrics'>> {
    const { compiled, host, signal } = this.#job;
    const { operators, tallies } = this.#wiring;
    const setting = {
      coders: compiled.plan.coders.get(),
      scratchFolder: host.scratchFolder,
      signal,
      hotState: this.#job.hotState,
      catchUp: host.catchUp,
      spilled: this.#meter?.spilled,
      stamp: this.#stamps?.root,
    };
    const attempt = (this.#attempt = new Attempt(task, budgetBytes, setting));
    for (const { step, operator } of operators) await blaming(step, () => operator.start?.());
    await runRoot(this.#stage.root, attempt, this.#wiring.root, this.#job);
    for (const { step, operator } of operators.toReversed()) await blaming(step, () => operator.finish?.());
    tallies.drainInto(attempt.result.tallies);
    return attempt.result;
  }

  /** After this, the program cannot run again. */
  async abort(): Promise<void> {
    await Promise.allSettled(this.#wiring.operators.map(async ({ operator }) => operator.abort?.()));
  }
}

async function blaming(step: StepId, work: () => Wait): Promise<void> {
  try {
    await work();
  } catch (error) {
    throw blame(step, error);
  }
}
