import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { rootExchanges, type CompiledPlan } from '../../../compiler/stage';
import type { StepFailure } from '../../../engine/failure';
import { JobEngine } from '../../../engine/job-engine';
import type { Task, TaskInput } from '../../../engine/task';
import type { CallLimits } from '../../../plan/element-fn';
import type { NodeId } from '../../../plan/nodes';
import { exportResult } from '../blocks/export';
import { ShuffleImport } from '../blocks/import';
import { pieceIn, placeFilePiece } from '../blocks/pieces';
import type { Outcome, StageOrder } from '../orders';
import { checkOutputIsShared } from './hints';
import { ask, catchUp, sendFrame } from './link';

const PROFILE = /\.(cpu|heap)profile$/;
const PROFILE_PIECE_LENGTH = 2 ** 20;

/** Runs a job's tasks on the engine, against this worker's own folder. Blocks come in before a task, and leave after. */
export class TaskHost {
  /** The task that is running, or has failed. */
  task: Task | undefined;
  readonly #folder: string;
  /** Emptied after each task. */
  readonly #taskFolder: string;
  readonly #shuffles: ShuffleImport;
  #engine: JobEngine | undefined;
  #attempt = '';
  /** The driver knows a task by one id, however often the cluster tries it. */
  #driversId = '';

  constructor(folder: string) {
    this.#folder = folder;
    mkdirSync((this.#taskFolder = join(folder, 'task')), { recursive: true });
    this.#shuffles = new ShuffleImport(this.#taskFolder);
  }

  receive(payload: Buffer): void {
    const { header, bytes } = pieceIn(payload);
    if ('file' in header) placeFilePiece(this.#folder, header, bytes);
    else this.#shuffles.add(header, bytes);
  }

  async run(compiled: CompiledPlan, attempt: string, order: StageOrder, own: Partial<Task>): Promise<Outcome> {
    const given = { ...order.common, ...own } as Task;
    const stage = compiled.stages[given.stage];
    [this.#attempt, this.#driversId] = [attempt, given.attemptId];
    const views = Object.entries(given.views).map(([view, files]) => [
      view,
      files.map((file) => ({ ...file, path: join(this.#folder, file.path) })),
    ]);
    const input =
      given.input.kind === 'partitions'
        ? this.#shuffles.finish(rootExchanges(stage.root))
        : this.#withOwnPaths(given.input, order.driverFolder);
    const task = (this.task = {
      ...{ ...given, input, views: Object.fromEntries(views) as Task['views'] },
      ...{ attemptId: `${given.attemptId}-${attempt}`, folder: this.#taskFolder },
    });
    checkOutputIsShared(stage, task);
    const engine = (this.#engine ??= this.#createEngine(compiled, order));
    engine.release(order.stagesDone);
    const outcome = exportResult(await engine.run(task), stage, task.index, { width: order.width, send: sendFrame });
    const used = readdirSync(this.#taskFolder).map((name) => join(this.#taskFolder, name));
    for (const path of [...used, ...(input.kind === 'stored' ? input.paths : [])]) rmSync(path, { force: true });
    this.task = undefined;
    return outcome;
  }

  cancel(): void {
    this.#engine?.cancel();
  }

  async close(): Promise<StepFailure | undefined> {
    const failure = await this.#engine?.close();
    for (const name of readdirSync(this.#folder).filter((name) => PROFILE.test(name))) {
      const text = readFileSync(join(this.#folder, name), 'utf8');
      for (let at = 0; at < text.length; at += PROFILE_PIECE_LENGTH) {
        void ask({ type: 'profile', name, text: text.slice(at, at + PROFILE_PIECE_LENGTH) });
      }
    }
    return failure;
  }

  #withOwnPaths(input: TaskInput, driverFolder: string): TaskInput {
    if (input.kind === 'stored') return { ...input, paths: input.paths.map((name) => join(this.#folder, name)) };
    return JSON.parse(JSON.stringify(input), (_, value: unknown) =>
      typeof value === 'string' && value.startsWith(`${driverFolder}/`) ? join(this.#folder, basename(value)) : value,
    ) as TaskInput;
  }

  #createEngine(compiled: CompiledPlan, { budgetBytes, pulseGapMs }: StageOrder): JobEngine {
    let lastPulse = -Infinity;
    return new JobEngine(compiled, {
      ...{ scratchFolder: this.#folder, budgetBytes, catchUp },
      acquire: (node, limits) => this.#acquire(node, limits),
      pulse: (statistics): void => {
        if (performance.now() - lastPulse < pulseGapMs) return;
        lastPulse = performance.now();
        void ask({ type: 'pulse', statistics: { ...statistics, attemptId: this.#driversId } });
      },
    });
  }

  async #acquire(node: NodeId, limits: CallLimits): Promise<() => void> {
    const attempt = this.#attempt;
    const permit = await ask({ type: 'acquire', attempt, node, limits });
    return () => void ask({ type: 'release', attempt, permit });
  }
}
