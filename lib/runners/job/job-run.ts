import { AbortError } from '../../errors/errors';
import type { Files } from '../../fs/systems/files';
import type { NodeId } from '../../plan/nodes';
import type { Split } from '../../plan/source';
import { defaultMemoryBytes } from '../capacity';
import type { Checkpoint } from '../checkpoint/checkpoint';
import type { JobResult } from '../result';
import type { Executor, Runner, Submission } from '../runner';
import { countDeadLetters } from './dead-letter-limits';
import { onBehalfOf, toPublicError } from './job-error';
import { createJobFolder, removeFolder } from './job-folder';
import { desiredTasks, MOST_TASK_BYTES } from './layout';
import type { Ledger } from './ledger';
import { Outputs } from './outputs';
import { Scheduler, type TaskStore } from './scheduler';
import { Sinks } from './sinks';

/**
 * One run of a job, on any runner:
 *
 *     begin sinks ─► split sources ─► run tasks ─► tear down ─► check limits, load outputs ─► prepare ─► commit
 *
 * Whatever fails before the last of these leaves earlier output as it was.
 */
export class JobRun {
  readonly #job: Submission;
  readonly #runner: Runner;
  readonly #sinks: Sinks;
  readonly #stop = new AbortController();
  readonly #cleanUps: (() => unknown)[] = [];
  #leave: (() => Promise<void>) | undefined;
  #left: Promise<void> | undefined;
  #folder: string | undefined;
  #executor: Executor | undefined;
  #checkpoint: Checkpoint | undefined;
  #committed = false;

  constructor(job: Submission, runner: Runner) {
    this.#job = job;
    this.#runner = runner;
    this.#sinks = new Sinks(job.compiled.plan, this.#stop.signal);
  }

  /** Runs up to and including the commit. `dispose` must follow, whatever happens. */
  async complete(returned: 'load' | 'leave'): Promise<{ result: JobResult; outputs: Outputs }> {
    const { compiled, settings } = this.#job;
    const { signal } = this.#stop;
    const abort = (): void =>
      this.#stop.abort(new AbortError('The job was aborted.', { cause: settings.signal?.reason }));
    if (settings.signal?.aborted) abort();
    settings.signal?.addEventListener('abort', abort);
    try {
      const memoryBytes = settings.memoryBytes ?? defaultMemoryBytes(this.#runner.parallelism);
      const ledger = await this.#runTasks(memoryBytes);
      // Before the commit, which a source's locks could hold up.
      await this.#cleanUpSources();
      const deadLetters = countDeadLetters(compiled.plan, ledger);
      const outputs = new Outputs(compiled.plan, ledger);
      const loaded = returned === 'load' ? await outputs.load(memoryBytes) : {};
      signal.throwIfAborted();
      await this.#sinks.prepare(ledger);
      signal.throwIfAborted();
      const files = await this.#sinks.commit();
      this.#committed = true;
      const tasks = { total: ledger.total, retried: ledger.retried, resumed: ledger.resumed };
      return { outputs, result: { outputs: loaded, metrics: ledger.metrics(), files, deadLetters, tasks } };
    } catch (error) {
      this.#stop.abort(toPublicError(error, compiled.plan));
      throw signal.reason;
    } finally {
      settings.signal?.removeEventListener('abort', abort);
    }
  }

  /** Leaves no task, worker or file behind, except a checkpoint of a job that did not commit. */
  async dispose(): Promise<void> {
    // The job's own error, if there is one, matters more than any here.
    await this.#executor?.close().catch(() => {});
    await this.#cleanUpSources();
    await Promise.allSettled([this.#left ?? this.#leave?.(), this.#sinks.abort()]);
    await Promise.allSettled([this.#checkpoint?.close(this.#committed), this.#folder && removeFolder(this.#folder)]);
  }

  async #runTasks(memoryBytes: number): Promise<Ledger> {
    const { compiled, settings } = this.#job;
    const { parallelism } = this.#runner;
    const { signal } = this.#stop;
    signal.throwIfAborted();
    this.#leave = await this.#runner.admit(signal);
    const folder = (this.#folder = await createJobFolder(settings.tempDir));
    const executor = (this.#executor = this.#runner.open({
      ...this.#job,
      scratchFolder: folder,
      budgetBytes: memoryBytes / parallelism,
    }));
    this.#checkpoint = await this.#openCheckpoint(desiredTasks(parallelism));
    const store: TaskStore = this.#checkpoint ?? { folder, runId: 't', tasksPerStage: desiredTasks(parallelism) };
    const tickets = await this.#sinks.begin(async (node) => this.#checkpoint?.folderFor(`parts-${node}`));
    const splits = await this.#split(store.tasksPerStage, (await this.#checkpoint?.emptyFolder('input')) ?? folder);
    signal.throwIfAborted();
    const scheduler = new Scheduler({ compiled, settings, splits, tickets, store, executor, signal });
    const stopped = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const ledger = await Promise.race([stopped, scheduler.run()]);
    this.#executor = undefined;
    await executor.close();
    // Workers exit while the driver commits.
    this.#left = this.#leave();
    return ledger;
  }

  async #openCheckpoint(tasksPerStage: number): Promise<Checkpoint | undefined> {
    const { checkpointDir } = this.#job.settings;
    if (checkpointDir === undefined) return undefined;
    const { Checkpoint } = require('../checkpoint/checkpoint') as typeof import('../checkpoint/checkpoint');
    return Checkpoint.open(checkpointDir, this.#job, tasksPerStage, (parts) => this.#sinks.filesOf(parts));
  }

  async #cleanUpSources(): Promise<void> {
    for (const release of this.#cleanUps.splice(0).reverse())
      await Promise.allSettled([Promise.resolve().then(release)]);
  }

  async #split(desiredSplits: number, tempDir: string): Promise<Map<NodeId, Split[]>> {
    const { plan } = this.#job.compiled;
    const cleanUp = (release: () => unknown): void => void this.#cleanUps.push(release);
    const { signal } = this.#stop;
    const context = {
      desiredSplits,
      maxSplitBytes: MOST_TASK_BYTES,
      tempDir,
      signal,
      cleanUp,
      get files(): Files {
        return plan.files.get()(signal);
      },
    };
    const splits = new Map<NodeId, Split[]>();
    const splitting = plan.nodes.map(async (node) => {
      if (node.kind !== 'read') return;
      const split = onBehalfOf(plan, node.step, () => node.source.get().split(context));
      await split.then(
        (parts) => splits.set(node.id, parts),
        (error: unknown) => this.#stop.abort(error),
      );
    });
    // All of them, so that none still writes to the folder when it is removed.
    await Promise.all(splitting);
    return splits;
  }
}
