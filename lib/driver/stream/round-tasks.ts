import { readdir, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { stageName } from '../../compiler/explain';
import { exchanges, type CompiledPlan, type Stage } from '../../compiler/stage';
import type { Task, TaskResult } from '../../engine/task';
import { attemptTask, type Placement } from '../job/attempt-task';
import type { Ledger } from '../job/ledger';
import type { RoundTask } from './round';

export interface TaskSetting extends Placement, Pick<Task, 'partitions' | 'tickets'> {
  readonly compiled: CompiledPlan;
  readonly runId: string;
  /** The results of the bounded stages, which hold the side inputs. */
  readonly bounded: Ledger;
  readonly roundFolder: string;
  readonly stateFolder: string;
  readonly onRetry: () => void;
}

/** Runs the tasks of rounds, and removes the files that they leave. */
export class RoundTasks {
  /** How many each stage has run. */
  readonly counts: number[];
  readonly #setting: TaskSetting;
  #removing: Promise<unknown> = Promise.resolve();
  #ranSinceSweep = true;

  constructor(setting: TaskSetting) {
    this.#setting = setting;
    this.counts = setting.compiled.stages.map(() => 0);
  }

  readonly run = (stage: Stage, tasks: readonly RoundTask[]): Promise<TaskResult[]> => {
    const { compiled, runId, bounded, partitions, tickets, roundFolder, stateFolder, onRetry } = this.#setting;
    const title = (): string => `A task of stage "${stageName(compiled.plan, stage)}"`;
    return Promise.all(
      tasks.map((task) => {
        const index = this.counts[stage.id]++;
        const views = Object.fromEntries(stage.views.map((view) => [view, bounded.stored(exchanges.view(view))]));
        const folder = stage.keepsState ? stateFolder : roundFolder;
        const whole = {
          ...task,
          stage: stage.id,
          index,
          attemptId: `${runId}-${stage.id}-${index}`,
          folder,
          partitions,
          views,
          tickets,
          finishedKeys: {},
        };
        this.#ranSinceSweep = true;
        return attemptTask(whole, this.#setting, title, onRetry);
      }),
    );
  };

  /** Call it while no task runs. It goes by what is there, so it also finds what lost attempts and killed runs left. */
  async sweep(kept: () => readonly string[], even: 'always' | 'afterTasks'): Promise<void> {
    if (even === 'afterTasks' && !this.#ranSinceSweep) return;
    const { roundFolder, stateFolder } = this.#setting;
    this.#ranSinceSweep = false;
    await this.#removing;
    const list = async (folder: string): Promise<string[]> => (await readdir(folder)).map((name) => join(folder, name));
    const paths = (await Promise.all([roundFolder, stateFolder].map(list))).flat();
    const keep = new Set(kept());
    this.#removing = Promise.allSettled(paths.filter((path) => !keep.has(path)).map((path) => unlink(path)));
    if (even === 'always') await this.#removing;
  }
}
