import { stageName } from '../../compiler/explain';
import type { CompiledPlan } from '../../compiler/stage';
import type { Progress, StageProgress, StreamProgress } from '../result';

const NOT_STARTED = { state: 'waiting', tasks: 0, tasksDone: 0 } as const;

/** How far a run has come. Monitors read it when they like, and `report` hands the host a copy. */
export class JobProgress {
  readonly tasks = { total: 0, retried: 0, resumed: 0 };
  stages: StageProgress[];
  stream: StreamProgress | undefined;
  /** The last watermarks that were finite, of the whole stream and by stage. */
  readonly lastFinite = { stream: {} as Partial<StreamProgress>, stages: new Map<number, number>() };
  #listener: ((progress: Progress) => void) | undefined;

  constructor({ plan, stages }: CompiledPlan) {
    this.stages = stages.map((stage) => ({ name: stageName(plan, stage), ...NOT_STARTED }));
  }

  /** After a rollback the stages start over, and all else goes on. */
  start(listener: ((progress: Progress) => void) | undefined): void {
    this.#listener = listener;
    this.stages = this.stages.map(({ name }) => ({ name, ...NOT_STARTED }));
  }

  update(stage: number, change: Partial<StageProgress>): void {
    this.stages[stage] = { ...this.stages[stage], ...change };
  }

  report(): void {
    this.#listener?.({ stages: [...this.stages], ...(this.stream && { stream: this.stream }) });
  }
}
