import { defaultMemoryBytes, desiredTasks } from './layout';
import { Checkpoint } from '../checkpoint/checkpoint';
import type { JobResult } from '../result';
import type { Executor, Runner, Submission } from '../runner';
import { countDeadLetters } from './dead-letter-limits';
import { createJobFolder, removeFolder } from './job-folder';
import type { Ledger } from './ledger';
import { Outputs } from './outputs';
import { Scheduler, type TaskStore } from './scheduler';
import { Sinks } from './sinks';
import { Sources } from './sources';
import { StopSwitch } from './stop-switch';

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
  readonly #sources: Sources;
  readonly #switch: StopSwitch;
  #leave: (() => Promise<void>) | undefined;
  #folder: string | undefined;
  #executor: Executor | undefined;
  #checkpoint: Checkpoint | undefined;
  #committed = false;

  constructor(job: Submission, runner: Runner) {
    const { compiled, settings } = job;
    const stopSwitch = (this.#switch = new StopSwitch(compiled.plan));
    const listeners = { onProgress: stopSwitch.guard(settings.onProgress), onLog: stopSwitch.guard(settings.onLog) };
    this.#job = { ...job, settings: { ...settings, ...listeners } };
    this.#runner = runner;
    this.#sources = new Sources(compiled.plan, stopSwitch);
    this.#sinks = new Sinks(compiled.plan, stopSwitch.signal);
  }

  /** Runs up to and including the commit. `dispose` must follow, whatever happens. */
  async complete(returned: 'load' | 'leave'): Promise<{ result: JobResult; outputs: Outputs }> {
    const { compiled, settings } = this.#job;
    const { signal } = this.#switch;
    this.#switch.follow(settings.signal);
    try {
      const memoryBytes = settings.memoryBytes ?? defaultMemoryBytes(this.#runner.parallelism);
      const ledger = await this.#runTasks(memoryBytes);
      // Before the commit, which a source's locks could hold up.
      await this.#sources.cleanUp();
      signal.throwIfAborted();
      const deadLetters = countDeadLetters(compiled.plan, ledger);
      const outputs = new Outputs(compiled.plan, ledger);
      const loaded = returned === 'load' ? await outputs.load(memoryBytes) : {};
      signal.throwIfAborted();
      await this.#sinks.prepare(ledger);
      signal.throwIfAborted();
      this.#switch.ignoreHost();
      const files = await this.#sinks.commit();
      this.#committed = true;
      // Reading a stream takes no place among a pool's jobs.
      if (returned === 'leave') await this.#leaveRunner();
      const tasks = { total: ledger.total, retried: ledger.retried, resumed: ledger.resumed };
      return { outputs, result: { outputs: loaded, metrics: ledger.metrics(), files, deadLetters, tasks } };
    } catch (error) {
      this.#switch.stop(error);
      this.#switch.ignoreHost();
      throw signal.reason;
    }
  }

  /** Leaves no task, worker or file behind, except a checkpoint of a job that did not commit. */
  async dispose(): Promise<void> {
    // The job's own error, if there is one, matters more than any here.
    await this.#executor?.close().catch(() => {});
    await this.#sources.cleanUp();
    await this.#sinks.abort();
    await Promise.allSettled([this.#checkpoint?.close(this.#committed), this.#folder && removeFolder(this.#folder)]);
    await this.#leaveRunner();
  }

  async #leaveRunner(): Promise<void> {
    const leave = this.#leave;
    this.#leave = undefined;
    await leave?.();
  }

  async #runTasks(memoryBytes: number): Promise<Ledger> {
    const { compiled, settings } = this.#job;
    const { signal } = this.#switch;
    signal.throwIfAborted();
    this.#leave = await this.#runner.admit(signal);
    // A cluster knows its size only now.
    const { parallelism } = this.#runner;
    let retriedByRunner = 0;
    const folder = (this.#folder = await createJobFolder(settings.tempDir));
    const executor = (this.#executor = this.#runner.open({
      ...this.#job,
      signal,
      scratchFolder: folder,
      budgetBytes: memoryBytes / parallelism,
      retried: () => void retriedByRunner++,
    }));
    this.#checkpoint = await this.#openCheckpoint(desiredTasks(parallelism));
    const store: TaskStore = this.#checkpoint ?? { folder, runId: 't', tasksPerStage: desiredTasks(parallelism) };
    const tickets = await this.#sinks.begin(async (node) => this.#checkpoint?.folderFor(`parts-${node}`));
    signal.throwIfAborted();
    const inputFolder = (await this.#checkpoint?.emptyFolder('input')) ?? folder;
    const splits = await this.#sources.split(store.tasksPerStage, inputFolder, this.#runner.isRemote);
    signal.throwIfAborted();
    const scheduler = new Scheduler({ compiled, settings, splits, tickets, store, executor, signal });
    const stopped = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const ledger = await Promise.race([stopped, scheduler.run()]);
    this.#executor = undefined;
    await executor.close();
    ledger.retried += retriedByRunner;
    return ledger;
  }

  async #openCheckpoint(tasksPerStage: number): Promise<Checkpoint | undefined> {
    const { checkpointDir } = this.#job.settings;
    if (checkpointDir === undefined) return undefined;
    return Checkpoint.open(checkpointDir, this.#job, tasksPerStage, (parts) => this.#sinks.filesOf(parts));
  }
}
