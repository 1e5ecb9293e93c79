import { hasUnboundedStage } from '../compiler/stage';
import type { CollectNode, Plan } from '../plan/nodes';
import { BoundedRound } from './job/bounded-round';
import { Cancellation, Cleanups } from './job/cancellation';
import { createJobFolder, removeFolder } from './job/job-folder';
import { defaultMemoryBytes } from './job/layout';
import type { Ledger } from './job/ledger';
import { HeldOutputs, liveOutput, readOutput } from './job/outputs';
import { JobProgress } from './job/progress';
import { Scheduler, type Round, type RunContext } from './job/scheduler';
import type { Sinks } from './job/sinks';
import { Monitoring } from './monitor/monitoring';
import type { JobResult, OutputListener } from './result';
import { RolledBack, type Leave, type Runner, type Submission } from './runner';
import { Stream } from './stream/stream';

/** Runs a job to its end. `listener` takes the outputs of a stream as they come, which the result then lacks. */
export async function runJob(job: Submission, runner: Runner, listener?: OutputListener): Promise<JobResult> {
  // With nobody to yield to, the outputs keep their usual order.
  const submission = listener ? job : { ...job, settings: { ...job.settings, yieldEarly: false } };
  let leave: Leave | undefined;
  let result: JobResult | undefined;
  let run: JobRun | undefined;
  try {
    while (!result) {
      run = new JobRun(submission, runner, run);
      try {
        ({ result } = await run.complete((isLive(job) && listener) || 'hold'));
      } catch (error) {
        if (!(error instanceof RolledBack)) throw error;
        // Keeps the engine's job going between the two runs.
        leave ??= await runner.admit(new AbortController().signal, true);
      } finally {
        await run.dispose();
      }
    }
    return result;
  } finally {
    await leave?.(result);
  }
}

/** Yields one output: as it comes, or from a bounded job's files, once the job has succeeded. */
export async function* streamOutput(job: Submission, runner: Runner, node: CollectNode): AsyncGenerator<unknown> {
  if (isLive(job)) return yield* liveOutput(node.name, job, (followed, take) => runJob(followed, runner, take));
  const run = new JobRun(job, runner);
  try {
    const { ledger } = await run.complete('leave');
    // Reading the output takes no place among a pool's jobs.
    await run.leaveRunner();
    yield* readOutput(job.compiled.plan, ledger, node, job.settings.signal);
  } finally {
    await run.dispose();
  }
}

/** Whether outputs are handed over while the job runs. */
function isLive(job: Submission): boolean {
  return isStream(job) || job.settings.yieldEarly;
}

function isStream({ compiled }: Submission): boolean {
  return hasUnboundedStage(compiled);
}

async function identifySources({ nodes }: Plan): Promise<void> {
  for (const node of nodes) if (node.kind === 'read') await node.source.get().identify?.();
}

/** What becomes of the returned collections: they are held for the result, left in their files, or handed over. */
type OutputUse = 'hold' | 'leave' | OutputListener;

interface Completion {
  readonly result: JobResult;
  /** Of the bounded stages. */
  readonly ledger: Ledger;
}

/**
 * One run of a job, on any runner. Its first round runs the bounded stages, and for a bounded job that is all. A
 * stream goes on with a round for each piece of its input, until that ends or the host stops it.
 */
class JobRun {
  readonly #job: Submission;
  readonly #runner: Runner;
  readonly #cancellation: Cancellation;
  readonly #cleanups: Cleanups;
  readonly #progress: JobProgress;
  readonly #monitoring: Monitoring | undefined;
  /** The bounded round, until it has committed. */
  #uncommitted: BoundedRound | undefined;
  #leave: Leave | undefined;
  #result: JobResult | undefined;
  #closeExecutor: (() => Promise<void>) | undefined;
  #stream: Stream | undefined;
  #boundedSinks: Sinks | undefined;

  /** To the host, it and the run that was `rolledBack` before it are one. */
  constructor(job: Submission, runner: Runner, rolledBack?: JobRun) {
    const { compiled, settings } = job;
    const cancellation = (this.#cancellation = new Cancellation(compiled.plan));
    this.#job = { ...job, settings: { ...settings, onLog: cancellation.guard(settings.onLog) } };
    this.#runner = runner;
    this.#cleanups = new Cleanups(cancellation.signal);
    if (rolledBack) {
      [this.#progress, this.#monitoring] = [rolledBack.#progress, rolledBack.#monitoring];
      [this.#stream, this.#boundedSinks] = [rolledBack.#stream, rolledBack.#boundedSinks];
    } else {
      this.#progress = new JobProgress(compiled);
      if (settings.monitors.length > 0) this.#monitoring = new Monitoring(settings.monitors, compiled, this.#progress);
    }
    this.#progress.start(cancellation.guard(settings.onProgress));
  }

  /** Runs up to and including the last commit. `dispose` must follow, whatever happens. */
  async complete(outputs: OutputUse): Promise<Completion> {
    const cancellation = this.#cancellation;
    cancellation.follow(this.#job.settings.signal);
    this.#monitoring?.start();
    try {
      const running = this.#runRounds(outputs);
      // A stream may be waiting for a source, or for whoever takes its output. Its checkpoint makes it safe to leave.
      const completion = await (isStream(this.#job) ? cancellation.race(running) : running);
      this.#result = completion.result;
      this.#monitoring?.end({ result: completion.result });
      return completion;
    } catch (error) {
      cancellation.stop(error);
      const { reason } = cancellation.signal;
      throw reason instanceof RolledBack ? reason : (this.#uncommitted?.sinks.explain(reason) ?? reason);
    } finally {
      cancellation.ignoreHost();
    }
  }

  /** Leaves no task, worker or file behind, except a checkpoint that a later run needs. */
  async dispose(): Promise<void> {
    const { signal } = this.#cancellation;
    // The job's own error, if there is one, matters more than any here.
    await this.#stopTasks().catch(() => {});
    await this.#cleanups.run();
    // Only by this time have a failed job's other tasks given their last figures.
    if (signal.reason instanceof RolledBack) this.#monitoring?.rolledBack(signal.reason);
    else if (signal.aborted) this.#monitoring?.end({ error: signal.reason });
  }

  async leaveRunner(): Promise<void> {
    const leave = this.#leave;
    this.#leave = undefined;
    await leave?.(this.#result);
  }

  async #runRounds(outputs: OutputUse): Promise<Completion> {
    if (isStream(this.#job))
      this.#stream = new Stream(this.#job, this.#cancellation.signal, this.#progress, this.#stream);
    const stream = this.#stream;
    const { context, memoryBytes } = await this.#enterRunner();
    const held = outputs === 'hold' ? new HeldOutputs(this.#job.compiled.plan, memoryBytes) : undefined;
    const listener = typeof outputs === 'function' ? outputs : held?.take;
    const scheduler = new Scheduler(context, this.#monitoring);
    const bounded = await new BoundedRound(context, await stream?.open(context), stream ? undefined : listener).open();
    if (this.#boundedSinks) bounded.sinks.follow(this.#boundedSinks);
    this.#boundedSinks = bounded.sinks;
    this.#uncommitted = bounded;
    const laterRounds = stream?.rounds(bounded.ledger, listener!);

    for (let round: Round | void = bounded; round; round = (await laterRounds?.next())?.value) {
      await this.#cancellation.race(scheduler.run(round));
      // A failure in a DoFn's teardown must still keep a bounded job from committing.
      if (!stream) await this.#stopTasks();
      await round.commit();
      this.#uncommitted = undefined;
    }

    await this.#stopTasks();
    const result = {
      outputs: held?.arrays ?? {},
      ...bounded.totals.save(),
      files: bounded.sinks.files,
      tasks: { ...this.#progress.tasks },
    };
    return { ledger: bounded.ledger, result: (await stream?.finish(result)) ?? result };
  }

  /** Takes a place in the runner, and a folder. */
  async #enterRunner(): Promise<{ context: RunContext; memoryBytes: number }> {
    const context = { cancellation: this.#cancellation, cleanups: this.#cleanups, progress: this.#progress };
    const { cancellation, cleanups, progress } = context;
    const runner = this.#runner;
    const { settings } = this.#job;
    const { signal } = cancellation;
    signal.throwIfAborted();
    this.#leave = await runner.admit(signal, isStream(this.#job));
    cleanups.add(() => this.leaveRunner());
    // Only now, since a pool that is closed meanwhile must wait for this job.
    if (!runner.sharesPlan) await identifySources(this.#job.compiled.plan);
    const scratchFolder = await createJobFolder(settings.tempDir);
    cleanups.add(() => removeFolder(scratchFolder));
    signal.throwIfAborted();
    // A cluster knows its size only now.
    const workers = runner.parallelism;
    const memoryBytes = settings.memoryBytes ?? defaultMemoryBytes(workers);
    const job = {
      ...this.#job,
      signal,
      scratchFolder,
      budgetBytes: memoryBytes / workers,
      retried: (): void => void progress.tasks.retried++,
      fail: (error: unknown): void => cancellation.stop(error),
      pulse: this.#monitoring?.pulse,
    };
    const executor = runner.open(job);
    this.#closeExecutor = (): Promise<void> =>
      executor.close().finally(() => this.#monitoring?.collectProfiles(scratchFolder));
    const { isRemote = false, placesByPartition = false } = runner;
    return { context: { ...context, job, executor, workers, isRemote, placesByPartition }, memoryBytes };
  }

  /** Stops the tasks that are left, and tears down DoFns. */
  async #stopTasks(): Promise<void> {
    const close = this.#closeExecutor;
    this.#closeExecutor = undefined;
    await close?.();
  }
}
