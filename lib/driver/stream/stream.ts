import { randomBytes } from 'node:crypto';
import { readdir, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises';
import { makeFolders } from '../../base/atomic-write';
import type { StreamStart } from '../job/bounded-round';
import { Ledger } from '../job/ledger';
import { deliverOutputs } from '../job/outputs';
import type { JobProgress } from '../job/progress';
import type { Round, RunContext } from '../job/scheduler';
import { Sinks } from '../job/sinks';
import { Totals } from '../job/totals';
import type { JobResult, OutputListener, StreamResult } from '../result';
import { RolledBack, type Executor, type Submission } from '../runner';
import { BoundedInputs } from './bounded-inputs';
import { carryOver } from './carry-over';
import { CheckpointStore } from './checkpoint-store';
import { Checkpointer } from './checkpointer';
import { fromFormat1 } from './format-1';
import { JumpWatch } from './jumps';
import { firstSnapshot } from './snapshot';
import { StableNames } from './stable-names';
import { StreamRound, type RoundSetting } from './stream-round';
import { StreamState } from './stream-state';

/** Rounds start no closer than this, so that a trickle does not take a whole core. */
const LEAST_GAP_MS = 5;
/** Idle splits and watermarks that follow the clock are looked at this often. */
const LONGEST_SLEEP_MS = 100;
const REPORT_EVERY_MS = 100;

/**
 * What an unbounded job adds to a run: it decides when the next round starts, and when to take a checkpoint.
 *
 *     restore ─► finish the last commit ─► watch sources ─► (the bounded round) ─► rounds… ─► last checkpoint
 */
export class Stream {
  readonly #job: Submission;
  readonly #signal: AbortSignal;
  readonly #progress: JobProgress;
  readonly #names: StableNames;
  readonly #sinks: Sinks;
  readonly #alarm = new Alarm();
  // `open` sets these.
  #executor!: Executor;
  #state!: StreamState;
  #totals!: Totals;
  #jumps!: JumpWatch;
  #checkpoints!: Checkpointer;
  #setting!: Omit<RoundSetting, 'sideInputs' | 'deliver'>;
  #inputs!: BoundedInputs;
  /** Those that did any work. */
  #rounds = 0;
  /** By the runs that were rolled back, and not to be read again. */
  #readBefore = 0;
  #ended: StreamResult['ended'] = 'stopped';
  #wasDraining = false;
  #reportedAt = -Infinity;
  #removing: Promise<unknown> | undefined;

  constructor(job: Submission, signal: AbortSignal, progress: JobProgress, rolledBack?: Stream) {
    this.#job = job;
    this.#signal = signal;
    this.#progress = progress;
    this.#names = new StableNames(job.compiled);
    this.#sinks = new Sinks(job.compiled.plan, signal, 'unbounded');
    if (rolledBack) {
      this.#rounds = rolledBack.#rounds;
      this.#readBefore = rolledBack.#readBefore + (rolledBack.#checkpoints?.recordsStored ?? 0);
      this.#sinks.follow(rolledBack.#sinks);
    }
    signal.throwIfAborted();
    progress.stream ??= { rounds: 0, recordsRead: 0, checkpoint: 0, backlog: false };
    progress.report();
  }

  /** Restores the last checkpoint, and opens the sinks and the sources. */
  async open({ job, executor, workers, isRemote, placesByPartition, cleanups }: RunContext): Promise<StreamStart> {
    const { compiled, settings, signal, scratchFolder, fail } = job;
    this.#executor = executor;
    const [names, sinks, wake] = [this.#names, this.#sinks, this.#alarm.ring];
    for (const cause of [signal, settings.stop, settings.drain]) {
      cause?.addEventListener('abort', wake);
      cleanups.add(() => cause?.removeEventListener('abort', wake));
    }
    const runId = randomBytes(6).toString('hex');
    const store = new CheckpointStore(
      settings.checkpointDir ?? scratchFolder,
      settings.checkpointDir !== undefined,
      executor.persistState,
    );
    const { durable, stateFolder } = store;
    const anchors = [...names.all.values()];
    const opening = store.open(runId, firstSnapshot(), (old) => fromFormat1(old, anchors));
    const found = await cleanups.open(opening, () => store.close());
    const restored = carryOver(found, { anchors, renamedFrom: compiled.plan.renamedFrom, folder: store.root, workers });
    const { streamId, partitions } = restored;
    this.#wasDraining = found.draining === true;
    this.#inputs = new BoundedInputs(compiled, (node) => names.of(node), found.number > 0 ? restored.given : undefined);
    const { given, stages, sinks: writes } = this.#inputs;

    const state = (this.#state = new StreamState(
      { compiled, names, workers, isRemote, partitions, stateFolder },
      restored,
    ));
    const keyed = [...state.keyed.keys()];
    executor.nameState?.(new Map(keyed.map(({ id, root }) => [id, restored.stateIds![names.of(root.node.id)]])));
    const totals = (this.#totals = new Totals(compiled.plan, restored.totals));
    this.#jumps = new JumpWatch(state.watermarks, totals);
    const checkpoints = (this.#checkpoints = new Checkpointer(
      {
        plan: compiled.plan,
        everyMs: settings.checkpointEveryMs,
        names,
        given,
        state,
        totals,
        sinks,
        store,
        signal,
        fail,
      },
      restored,
    ));
    const beginning = sinks.begin(async (node) => {
      const folder = await makeFolder(store.root, 'sinks', names.tag(node));
      return { stream: { id: streamId + names.tag(node), folder, durable } };
    });
    await cleanups.open(beginning, () => sinks.close());
    await checkpoints.completeRestored();
    for (const [{ id, root }, source] of state.sources) {
      const tempDir = await makeFolder(scratchFolder, `source-${id}`);
      const tag = names.tag(root.node.id);
      const folder = join(store.root, 'sources', tag);
      const watching = source.watch({ streamId: streamId + tag, folder, tempDir, signal, wake, durable });
      await cleanups.open(watching, () => source.close());
    }
    cleanups.addWithGrace(() => checkpoints.inFlight);
    // The next run starts in this process, and must not overlap with it.
    cleanups.add(() => signal.reason instanceof RolledBack && checkpoints.inFlight);

    const { tickets } = sinks;
    const roundFolder = await makeFolder(scratchFolder, 'round');
    const tasks = placesByPartition ? Infinity : workers;
    this.#setting = { state, tasks, runId, partitions, tickets, roundFolder, stateFolder };
    return { stages, runId: `${runId}-b`, partitions, tickets, writes };
  }

  /**
   * Yields rounds for the caller to run and commit, until the sources end or the host asks for a stop or a drain, and
   * ends with a checkpoint. `bounded` has the results of the bounded round.
   */
  async *rounds(bounded: Ledger, listener: OutputListener): AsyncGenerator<Round, void> {
    const [state, checkpoints] = [this.#state, this.#checkpoints];
    const { stop, drain, checkpointDir } = this.#job.settings;
    const setting = {
      ...this.#setting,
      sideInputs: bounded,
      deliver: (ledger: Ledger): Promise<void> => this.#deliver(ledger, listener),
    };
    // What the bounded stages gave goes in with the first round.
    let undelivered: Ledger | undefined = this.#inputs.undelivered(bounded);
    const next = (draining: boolean): AsyncGenerator<Round, void> => {
      const round = new StreamRound(setting, undelivered ?? new Ledger(), draining);
      undelivered = undefined;
      return this.#around(round, draining);
    };
    if (this.#inputs.isNew) checkpoints.noteWork();

    const isDraining = (): boolean => this.#wasDraining || drain?.aborted === true;
    while (!stop?.aborted && !isDraining() && !state.hasEnded) {
      yield* next(false);
      if (!state.hasEnded) await this.#rest();
    }
    for (const source of state.sources.values()) source.stop();
    do yield* next(false);
    while (state.hasBacklog || state.hasDeferred);
    // Where no run can resume, open windows would be lost.
    this.#ended = state.hasEnded ? 'finished' : isDraining() || checkpointDir === undefined ? 'drained' : 'stopped';
    const waitsForSinks = state.plan.views.some(({ awaited }) => awaited?.sink !== undefined);
    while (this.#ended !== 'stopped' && !state.isFlushed) {
      yield* next(true);
      if (waitsForSinks && !state.isFlushed) await checkpoints.start('draining').then(() => checkpoints.inFlight);
    }

    this.#totals.checkLimits(this.#ended === 'finished');
    await checkpoints.inFlight;
    // A run that went on from the last checkpoint would give the bounded elements again.
    if (this.#ended !== 'stopped') this.#executor.flushed?.();
    await checkpoints.start(this.#ended === 'stopped' ? 'running' : 'flushed');
    await checkpoints.inFlight;
    this.#signal.throwIfAborted();
    await this.#removeUnusedFiles([]);
    await this.#removing;
    this.#report('done');
  }

  /** Call it once no task runs. Adds the stream's part to the result of the bounded round. */
  async finish(bounded: JobResult): Promise<JobResult> {
    await this.#sinks.discardStaged();
    const files = [...bounded.files, ...this.#sinks.files];
    const { jump } = this.#jumps;
    return {
      ...bounded,
      ...this.#totals.save(),
      files,
      stream: { ended: this.#ended, ...this.#counts, ...(jump && { jump }) },
    };
  }

  /** Yields one round, and does what is due after it. */
  async *#around(round: StreamRound, draining: boolean): AsyncGenerator<Round, void> {
    const [state, checkpoints] = [this.#state, this.#checkpoints];
    this.#signal.throwIfAborted();
    const startedAt = performance.now();
    const changesBefore = state.sourceChanges;
    yield await round.open();
    if (round.worked) {
      this.#rounds++;
      checkpoints.noteWork();
    }
    this.#noteWatermarks();
    this.#jumps.note(state.watermarks, this.#totals);
    const moved = round.worked || state.sourceChanges > changesBefore;
    // A checkpoint in mid-drain would keep watermarks that no element could be on time for.
    if (!draining && !state.hasEnded && checkpoints.dueAt <= performance.now()) await checkpoints.start();
    if (round.ranTasks || !this.#removing) await this.#removeUnusedFiles(state.stateFiles);
    if (performance.now() - this.#reportedAt >= REPORT_EVERY_MS) this.#report('running');
    const gapMs = moved && state.isScripted ? 0 : Math.ceil(startedAt + LEAST_GAP_MS - performance.now());
    await (gapMs > 0 ? delay(gapMs) : nextTurn());
  }

  async #deliver(ledger: Ledger, listener: OutputListener): Promise<void> {
    const { results } = ledger;
    this.#signal.throwIfAborted();
    this.#totals.add(results);
    this.#sinks.add(results);
    this.#totals.checkLimits(false);
    await deliverOutputs(this.#job.compiled.plan, ledger, listener);
  }

  /** Until a source, a timer or a checkpoint is due. */
  async #rest(): Promise<void> {
    const state = this.#state;
    const polls = [...state.sources.values()].map(({ dueAt }) => dueAt);
    const untilPoll = Math.min(this.#checkpoints.dueAt, ...polls) - performance.now();
    const wakes = state.isScripted
      ? []
      : [...state.keyed.values()].flatMap((keyed) => [
          keyed.earliest('processingWake') - Date.now(),
          // In case the watermark follows the clock.
          ...[keyed.earliest('eventWake') - Date.now()].filter((ms) => ms > 0),
        ]);
    await this.#alarm.sleep(Math.min(LONGEST_SLEEP_MS, untilPoll, ...wakes));
  }

  /** Call it while no task runs. It goes by what is there, so it also finds what lost attempts and killed runs left. */
  async #removeUnusedFiles(inUse: readonly string[]): Promise<void> {
    const { roundFolder, stateFolder } = this.#setting;
    await this.#removing;
    const list = async (folder: string): Promise<string[]> => (await readdir(folder)).map((name) => join(folder, name));
    const paths = (await Promise.all([roundFolder, stateFolder].map(list))).flat();
    const keep = new Set([...inUse, ...this.#checkpoints.pinned]);
    this.#executor.roundDone?.(keep);
    this.#removing = Promise.allSettled(paths.filter((path) => !keep.has(path)).map((path) => unlink(path)));
  }

  get #counts(): Omit<StreamResult, 'ended'> {
    const recordsRead = this.#readBefore + this.#totals.recordsRead;
    return { rounds: this.#rounds, recordsRead, checkpoint: this.#checkpoints.number };
  }

  #report(stageState: 'running' | 'done'): void {
    const [state, progress] = [this.#state, this.#progress];
    const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);
    this.#reportedAt = performance.now();
    for (const { id, unbounded } of this.#job.compiled.stages) {
      progress.update(
        id,
        unbounded ? { state: stageState, watermark: finite(state.stageWatermarks.get(id)!) } : { state: 'done' },
      );
    }
    const watermark = finite(Math.min(...state.stageWatermarks.values()));
    const lagMs = watermark === undefined ? undefined : Math.max(0, state.tick() - watermark);
    progress.stream = { ...this.#counts, watermark, lagMs, backlog: state.hasBacklog };
    progress.report();
  }

  /** A drain moves every watermark to infinity. */
  #noteWatermarks(): void {
    const { stageWatermarks } = this.#state;
    const { lastFinite } = this.#progress;
    for (const [id, time] of stageWatermarks) if (Number.isFinite(time)) lastFinite.stages.set(id, time);
    const watermark = Math.min(...stageWatermarks.values());
    if (Number.isFinite(watermark)) lastFinite.stream = { watermark, lagMs: Math.max(0, Date.now() - watermark) };
  }
}

async function makeFolder(...parts: string[]): Promise<string> {
  await makeFolders(join(...parts), 0o700);
  return join(...parts);
}

/** A sleep that others can cut short, before or while it lasts. */
class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  async sleep(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    if (!this.#rung && ms > 0) {
      await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), Math.ceil(ms))));
    }
    clearTimeout(timer);
    this.#rung = false;
    this.#wake = undefined;
  }
}
