import { stageName } from '../../compiler/explain';
import type { CompiledPlan } from '../../compiler/stage';
import type { Progress, StageProgress, StreamProgress } from '../result';
import type { Flow } from './flow';

const EVERY_MS = 100;

export type Counts = Pick<StreamProgress, 'rounds' | 'recordsRead' | 'checkpoint'>;

/** Tells the host how an unbounded job is doing, from its bounded stages on. */
export class StreamReporter {
  readonly #listener: ((progress: Progress) => void) | undefined;
  #stages: readonly StageProgress[];
  #counts: Counts = { rounds: 0, recordsRead: 0, checkpoint: 0 };
  #lastAt = -Infinity;

  constructor({ plan, stages }: CompiledPlan, listener: ((progress: Progress) => void) | undefined) {
    this.#listener = listener;
    this.#stages = stages.map((stage) => ({ name: stageName(plan, stage), state: 'waiting', tasks: 0, tasksDone: 0 }));
  }

  /** Before the first round. */
  readonly starting = ({ stages }: Progress = { stages: this.#stages }): void => {
    this.#stages = stages;
    this.#listener?.({ stages, stream: { ...this.#counts, backlog: false } });
  };

  running(flow: Flow, tasks: readonly number[], counts: Counts, done = false): void {
    if (!this.#listener || (!done && performance.now() - this.#lastAt < EVERY_MS)) return;
    this.#lastAt = performance.now();
    this.#counts = counts;
    const stages = this.#stages.map((stage, id): StageProgress => {
      if (!flow.stageWatermarks.has(id)) return { ...stage, state: 'done' };
      const watermark = finite(flow.stageWatermarks.get(id)!);
      return { ...stage, state: done ? 'done' : 'running', tasks: tasks[id], tasksDone: tasks[id], watermark };
    });
    const watermark = finite(Math.min(...flow.stageWatermarks.values()));
    const lagMs = watermark === undefined ? undefined : Math.max(0, flow.tick() - watermark);
    this.#listener({ stages, stream: { ...counts, watermark, lagMs, backlog: flow.hasBacklog } });
  }
}

function finite(time: number): number | undefined {
  return Number.isFinite(time) ? time : undefined;
}
