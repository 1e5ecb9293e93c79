import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { defaultMemoryBytes } from '../capacity';
import { withinGrace } from '../grace';
import { createJobFolder, removeFolder } from '../job/job-folder';
import { desiredTasks } from '../job/layout';
import { Ledger } from '../job/ledger';
import { HeldOutputs, type OutputListener } from '../job/outputs';
import { StopSwitch } from '../job/stop-switch';
import type { JobResult } from '../result';
import type { Executor, Runner, Submission } from '../runner';
import { Alarm } from './alarm';
import { Anchors } from './anchors';
import { BoundedPhase } from './bounded-phase';
import { CheckpointStore } from './checkpoint-store';
import { Checkpointer } from './checkpointer';
import { Flow } from './flow';
import { RoundLoop } from './round-loop';
import { RoundTasks } from './round-tasks';
import { SinkStreams } from './sink-streams';
import { checkFit, type Snapshot } from './snapshot';
import { StreamReporter } from './stream-progress';
import { Totals } from './totals';

/** Keys fall into this many partitions at least, for as long as the checkpoint lasts. */
const LEAST_PARTITIONS = 32;

/**
 * One run of an unbounded job:
 *
 *     restore ─► finish the last commit ─► watch sources ─► bounded stages ─► rounds… ─► last checkpoint
 */
export class StreamRun {
  readonly #job: Submission;
  readonly #runner: Runner;
  readonly #listener: OutputListener | undefined;
  readonly #switch: StopSwitch;
  readonly #reporter: StreamReporter;
  readonly #runId = randomBytes(6).toString('hex');
  readonly #alarm = new Alarm();
  /** Run from last to first. */
  readonly #cleanUps: (() => unknown)[] = [];
  #executor: Executor | undefined;
  #running: Promise<unknown> | undefined;

  constructor(job: Submission, runner: Runner, listener: OutputListener | undefined) {
    const { compiled, settings } = job;
    this.#switch = new StopSwitch(compiled.plan);
    this.#reporter = new StreamReporter(compiled, this.#switch.guard(settings.onProgress));
    this.#job = {
      ...job,
      settings: { ...settings, onProgress: this.#reporter.starting, onLog: this.#switch.guard(settings.onLog) },
    };
    this.#runner = runner;
    this.#listener = listener;
  }

  /** `dispose` must follow, whatever happens. */
  async complete(): Promise<{ result: JobResult }> {
    const { signal } = this.#switch;
    const stopped = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    this.#switch.follow(this.#job.settings.signal);
    try {
      const running = (this.#running = this.#run());
      return { result: await Promise.race([running, stopped]) };
    } catch (error) {
      this.#switch.stop(error);
      throw signal.reason;
    } finally {
      this.#switch.ignoreHost();
    }
  }

  /** Leaves no task, worker or file behind, except the checkpoint. */
  async dispose(): Promise<void> {
    await this.#executor?.close().catch(() => {});
    await this.#cleanUp();
    // What was left behind in a call that ignores the job's end may still have opened something.
    void this.#running?.catch(() => {}).then(() => this.#cleanUp());
  }

  async #run(): Promise<JobResult> {
    const { compiled, settings } = this.#job;
    const { plan } = compiled;
    const { signal } = this.#switch;
    const anchors = new Anchors(compiled);
    const sinks = new SinkStreams(plan, anchors);
    const { folder, executor, workers, memoryBytes } = await this.#enter();
    const store = new CheckpointStore(settings.checkpointDir ?? folder, settings.checkpointDir !== undefined);
    const restored = await this.#holding(store.open(this.#runId), () => store.close());
    if (restored) checkFit(restored, anchors, store.root);
    const streamId = restored?.streamId ?? randomBytes(6).toString('hex');
    const partitions = partitionsFor(workers, restored);
    await this.#holding(sinks.begin(streamId, store, signal), () => sinks.close());
    if (restored) await sinks.commit(restored);
    await sinks.discardStaged();

    const flow = new Flow({ compiled, anchors, workers, partitions, stateFolder: store.stateFolder }, restored);
    for (const [{ id, root }, source] of flow.sources) {
      const tempDir = await subfolder(folder, `source-${id}`);
      const context = { streamId: streamId + anchors.tag(root.node.id), tempDir, signal, wake: this.#alarm.ring };
      await this.#holding(source.watch(context), () => source.close());
    }
    const resumes =
      restored !== undefined && restored.seeds.toSorted().join('\n') === anchors.seeds.toSorted().join('\n');
    const phase = new BoundedPhase(this.#job, this.#switch, resumes);
    const taskStore = { folder, runId: `${this.#runId}-b`, tasksPerStage: desiredTasks(workers) };
    const bounded = await this.#holding(
      phase.run({ store: taskStore, executor, signal, partitions }, sinks.tickets),
      () => phase.dispose(),
    );

    const totals = new Totals(plan, restored?.totals);
    const fail = (error: unknown): void => this.#switch.stop(error);
    const everyMs = settings.checkpointEveryMs;
    const checkpoints = new Checkpointer(
      { plan, streamId, partitions, everyMs, anchors, flow, totals, sinks, store, signal, fail },
      restored,
    );
    const tasks = new RoundTasks({
      ...{ compiled, settings, executor, signal, bounded, partitions },
      runId: this.#runId,
      tickets: sinks.tickets,
      roundFolder: await subfolder(folder, 'round'),
      stateFolder: store.stateFolder,
      onRetry: (): void => void totals.tasks.retried++,
    });
    const held = new HeldOutputs(plan, memoryBytes);
    const counts = (rounds: number): { rounds: number; recordsRead: number; checkpoint: number } => ({
      rounds,
      recordsRead: totals.recordsRead,
      checkpoint: checkpoints.number,
    });
    const loop = new RoundLoop(
      {
        ...{ workers, flow, tasks, sinks, totals, checkpoints, signal },
        job: this.#job,
        alarm: this.#alarm,
        listener: this.#listener ?? held.take,
        report: (rounds): void => this.#reporter.running(flow, tasks.counts, counts(rounds)),
      },
      resumes ? new Ledger() : bounded.copy(),
    );
    const ended = await this.#holding(loop.run(), () => checkpoints.inFlight);
    this.#reporter.running(flow, tasks.counts, counts(loop.rounds), true);
    this.#executor = undefined;
    await executor.close();
    await sinks.discardStaged();
    return {
      ...totals.save(),
      outputs: held.arrays,
      files: [...phase.files, ...sinks.files],
      tasks: { ...totals.tasks, retried: totals.tasks.retried + bounded.retried },
      stream: { ended, ...counts(loop.rounds) },
    };
  }

  /** Takes a place in the runner, and a folder. */
  async #enter(): Promise<{ folder: string; executor: Executor; workers: number; memoryBytes: number }> {
    const { settings } = this.#job;
    const { signal } = this.#switch;
    signal.throwIfAborted();
    for (const cause of [signal, settings.stop, settings.drain]) {
      cause?.addEventListener('abort', this.#alarm.ring);
      this.#cleanUps.push(() => cause?.removeEventListener('abort', this.#alarm.ring));
    }
    this.#reporter.starting();
    this.#cleanUps.push(await this.#runner.admit(signal));
    const folder = await createJobFolder(settings.tempDir);
    this.#cleanUps.push(() => removeFolder(folder));
    signal.throwIfAborted();
    const workers = this.#runner.parallelism;
    const memoryBytes = settings.memoryBytes ?? defaultMemoryBytes(workers);
    this.#executor = this.#runner.open({
      ...this.#job,
      signal,
      scratchFolder: folder,
      budgetBytes: memoryBytes / workers,
    });
    return { folder, executor: this.#executor, workers, memoryBytes };
  }

  /** Awaits work that takes hold of something, which `release` lets go of when the run ends. */
  async #holding<Result>(work: Promise<Result>, release: () => unknown): Promise<Result> {
    const { signal } = this.#switch;
    const letGo = (): Promise<unknown> => withinGrace(Promise.resolve().then(release), signal);
    this.#cleanUps.push(letGo);
    const result = await work;
    // The first `letGo` may have come too early.
    if (signal.aborted) this.#cleanUps.push(letGo);
    signal.throwIfAborted();
    return result;
  }

  /** The job's own error, if there is one, matters more than any here. */
  async #cleanUp(): Promise<void> {
    for (let step = this.#cleanUps.pop(); step; step = this.#cleanUps.pop())
      await Promise.resolve()
        .then(step)
        .catch(() => {});
  }
}

function partitionsFor(workers: number, restored: Snapshot | undefined): number {
  if (restored && !restored.settled) return restored.partitions;
  return Math.min(1024, Math.max(LEAST_PARTITIONS, 2 ** Math.ceil(Math.log2(4 * workers))));
}

async function subfolder(folder: string, name: string): Promise<string> {
  await mkdir(join(folder, name));
  return join(folder, name);
}
