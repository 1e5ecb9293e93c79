import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { rootExchanges, type CompiledPlan, type Stage } from '../../../compiler/stage';
import type { StepFailure } from '../../../engine/failure';
import { JobEngine } from '../../../engine/job-engine';
import type { EngineHost } from '../../../engine/job-scope';
import { withFiles, type Task, type TaskInput } from '../../../engine/task';
import type { DriverLink } from '../../worker/driver-link';
import { lanesOf, parseBlock, writeFileRange } from '../blocks/layout';
import { exportResult, ShuffleImport } from '../blocks/transfer';
import type { Outcome, Report, StageOrder } from '../orders';
import { filesNamedIn, nameOnWorkers } from '../routes';
import { checkOutputIsShared } from './hints';
import { Outboxes } from './outboxes';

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
    const input = this.#ownInput(given.input, stage, order.driverFolder);
    const outboxes = new Outboxes(given.tickets, order.outboxes ?? [], this.#taskFolder);
    const { round } = given;
    const task = (this.task = {
      ...given,
      input,
      views: Object.fromEntries(views) as Task['views'],
      tickets: outboxes.tickets,
      round: round && { ...round, state: withFiles(round.state, (name) => join(given.folder, name)) },
      attemptId: `${given.attemptId}-${attempt}`,
      // The runner has put the files of the task's state in that folder.
      folder: stage.keepsState ? given.folder : this.#taskFolder,
    });
    checkOutputIsShared(stage, task);
    const engine = (this.#engine ??= this.#createEngine(compiled, order));
    engine.release(order.stagesDone);
    const result = outboxes.export(await engine.run(task), lanesOf(stage, order.width).count, this.#send);
    const state = withFiles(result.state, (path) => basename(path));
    const outcome = exportResult({ ...result, state }, stage, task.index, { width: order.width, send: this.#send });
    const used = [
      ...readdirSync(this.#taskFolder).map((name) => join(this.#taskFolder, name)),
      ...[...Object.values(result.shuffled), ...Object.values(result.stored)].map(({ path }) => path),
      ...(input.kind === 'stored' ? input.paths : input.kind === 'offset' ? filesNamedIn(input, this.#folder) : []),
    ];
    for (const path of used) rmSync(path, { force: true, recursive: true });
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

  #ownInput(input: TaskInput, stage: Stage, driverFolder: string): TaskInput {
    if (input.kind === 'partitions') {
      // A partition with state may be due although no block came for it.
      const range = stage.keepsState && { from: input.from, to: input.to };
      return { ...this.#shuffles.finish(rootExchanges(stage.root)), ...range };
    }
    if (input.kind === 'stored') return { ...input, paths: input.paths.map((name) => join(this.#folder, name)) };
    return JSON.parse(JSON.stringify(input), (_, value: unknown) =>
      typeof value === 'string' && value.startsWith(`${driverFolder}/`)
        ? join(this.#folder, nameOnWorkers(value, driverFolder))
        : value,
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
