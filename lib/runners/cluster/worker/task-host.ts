import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { rootExchanges, type CompiledPlan } from '../../../compiler/stage';
import type { StepFailure } from '../../../engine/failure';
import { JobEngine } from '../../../engine/job-engine';
import type { EngineHost } from '../../../engine/job-scope';
import type { Task, TaskInput } from '../../../engine/task';
import type { DriverLink } from '../../worker/driver-link';
import { parseBlock, writeFileRange } from '../blocks/layout';
import { exportResult, ShuffleImport } from '../blocks/transfer';
import type { Outcome, Report, StageOrder } from '../orders';
import { checkOutputIsShared } from './hints';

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
  readonly #link: DriverLink<Report>;
  readonly #send: (frame: Buffer) => void;
  #engine: JobEngine | undefined;
  #attempt = '';
  /** The driver knows a task by one id, however often the cluster tries it. */
  #driversId = '';

  constructor(folder: string, link: DriverLink<Report>, send: (frame: Buffer) => void) {
    this.#link = link;
    this.#send = send;
    this.#folder = folder;
    mkdirSync((this.#taskFolder = join(folder, 'task')), { recursive: true });
    this.#shuffles = new ShuffleImport(this.#taskFolder);
  }

  receive(payload: Buffer): void {
    const { header, bytes } = parseBlock(payload);
    if ('file' in header) writeFileRange(this.#folder, header, bytes);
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
      ...given,
      input,
      views: Object.fromEntries(views) as Task['views'],
      attemptId: `${given.attemptId}-${attempt}`,
      folder: this.#taskFolder,
    });
    checkOutputIsShared(stage, task);
    const engine = (this.#engine ??= this.#createEngine(compiled, order));
    engine.release(order.stagesDone);
    const outcome = exportResult(await engine.run(task), stage, task.index, { width: order.width, send: this.#send });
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
        this.#link.tell({ type: 'profile', name, text: text.slice(at, at + PROFILE_PIECE_LENGTH) });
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
    const services = this.#link.services(() => this.#attempt);
    let lastPulse = -Infinity;
    const pulse: EngineHost['pulse'] = (statistics) => {
      if (performance.now() - lastPulse < pulseGapMs) return;
      lastPulse = performance.now();
      services.pulse({ ...statistics, attemptId: this.#driversId });
    };
    return new JobEngine(compiled, { ...services, scratchFolder: this.#folder, budgetBytes, pulse });
  }
}
