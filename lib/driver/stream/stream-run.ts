import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { defaultMemoryBytes, desiredTasks } from '../job/layout';
import { createJobFolder, removeFolder } from '../job/job-folder';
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
import { Holdings } from './holdings';
import { restore } from './restore';
import { RoundLoop } from './round-loop';
import { RoundTasks } from './round-tasks';
import { SinkStreams } from './sink-streams';
import { StreamReporter, type Counts } from './stream-progress';
import { Totals } from './totals';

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
  readonly #holdings: Holdings;
  #executor: Executor | undefined;
  #running: Promise<unknown> | undefined;

  constructor(job: Submission, runner: Runner, listener: OutputListener | undefined) {
    const { compiled, settings } = job;
    this.#switch = new StopSwitch(compiled.plan);
    this.#holdings = new Holdings(this.#switch.signal);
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
    await this.#holdings.release();
    // What was left behind in a call that ignores the job's end may still have opened something.
    void this.#running?.catch(() => {}).then(() => this.#holdings.release());
  }

  async #run(): Promise<JobResult> {
    const { compiled, settings } = this.#job;
    const { plan } = compiled;
    const { signal } = this.#switch;
    const anchors = new Anchors(compiled);
    const sinks = new SinkStreams(plan, anchors);
    const { folder, executor, workers, memoryBytes } = await this.#enter();
    const store = new CheckpointStore(settings.checkpointDir ?? folder, settings.checkpointDir !== undefined);
    const restoring = restore(store, anchors, this.#runId, workers);
    const { snapshot: restored, isSeeded } = await this.#holdings.through(restoring, () => store.close());
    const { streamId, partitions } = restored;
    await this.#holdings.through(sinks.begin(streamId, store, signal), () => sinks.close());
    await sinks.commit(restored);
    await sinks.discardStaged();

    const flow = new Flow({ compiled, anchors, workers, partitions, stateFolder: store.stateFolder }, restored);
    for (const [{ id, root }, source] of flow.sources) {
      const tempDir = await subfolder(folder, `source-${id}`);
      const context = { streamId: streamId + anchors.tag(root.node.id), tempDir, signal, wake: this.#alarm.ring };
      await this.#holdings.through(source.watch({ ...context, durable: store.durable }), () => source.close());
    }
    const phase = new BoundedPhase(this.#job, this.#switch, isSeeded);
    const taskStore = { folder, runId: `${this.#runId}-b`, tasksPerStage: desiredTasks(workers) };
    const bounded = await this.#holdings.through(
      phase.run({ store: taskStore, executor, signal, partitions }, sinks.tickets),
      () => phase.dispose(),
    );

    const totals = new Totals(plan, restored.totals);
    const fail = (error: unknown): void => this.#switch.stop(error);
    const everyMs = settings.checkpointEveryMs;
    const checkpoints = new Checkpointer(
      { plan, streamId, partitions, everyMs, anchors, flow, totals, sinks, store, signal, fail },
      restored,
    );
    if (!isSeeded) checkpoints.noteWork();
    const tasks = new RoundTasks({
      ...{ compiled, settings, executor, signal, bounded, partitions },
      runId: this.#runId,
      tickets: sinks.tickets,
      roundFolder: await subfolder(folder, 'round'),
      stateFolder: store.stateFolder,
      onRetry: (): void => void totals.tasks.retried++,
    });
    const held = new HeldOutputs(plan, memoryBytes);
    const counts = (rounds: number): Counts => ({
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
      isSeeded ? new Ledger() : bounded.copy(),
    );
    const ended = await this.#holdings.through(loop.run(), () => checkpoints.inFlight);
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
      this.#holdings.add(() => cause?.removeEventListener('abort', this.#alarm.ring));
    }
    this.#reporter.starting();
    this.#holdings.add(await this.#runner.admit(signal));
    const folder = await createJobFolder(settings.tempDir);
    this.#holdings.add(() => removeFolder(folder));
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
}

async function subfolder(folder: string, name: string): Promise<string> {
  await mkdir(join(folder, name));
  return join(folder, name);
}
