import { limitOf } from '../../compiler/early-stop';
import type { Stage } from '../../compiler/stage';
import type { Task } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import { ONLY_CHECKPOINT } from '../../plan/sink';
import type { Split } from '../../plan/source';
import { Checkpoint } from '../checkpoint/checkpoint';
import type { OutputListener } from '../result';
import { RolledBack } from '../runner';
import { awaitedSinks, stagesBehind } from './awaited-sinks';
import { BoundedSources } from './bounded-sources';
import { JoinKeys } from './join-keys';
import { desiredTasks, exchangeInputs, partitionCount, shuffledShare } from './layout';
import { Ledger } from './ledger';
import { deliverOutputs, EarlyOutputs } from './outputs';
import { Quota } from './quota';
import type { Round, RunContext, RunTasks, TaskOrder } from './scheduler';
import { Sinks } from './sinks';
import { Totals } from './totals';

/** What a stream has settled before its bounded stages run. */
export interface StreamStart extends Pick<Round, 'stages' | 'runId' | 'partitions' | 'tickets'> {
  /** The sinks to commit. An earlier run has written the others. */
  readonly writes: ReadonlySet<NodeId>;
}

/**
 * The round of the bounded stages, which is all of a bounded job and the first round of a stream:
 *
 *     begin sinks ─► split sources ─► run stages ─► check limits, deliver outputs ─► prepare ─► commit
 *
 * Whatever fails before the last of these leaves earlier output as it was.
 */
export class BoundedRound implements Round {
  readonly ledger = new Ledger();
  readonly sideInputs = this.ledger;
  readonly sinks: Sinks;
  readonly totals: Totals;
  stages: readonly Stage[];
  runId = 't';
  partitions = 0;
  tickets: Task['tickets'] = {};
  checkpoint: Checkpoint | undefined;
  readonly #context: RunContext;
  readonly #stream: StreamStart | undefined;
  readonly #listener: OutputListener | undefined;
  readonly #sources: BoundedSources;
  readonly #earlyOutputs: EarlyOutputs | undefined;
  /** Those of the sinks that a step waits for. */
  readonly #earlyCommits = new Map<NodeId, Promise<void>>();
  #inputFolder = '';
  readonly #joinKeys: JoinKeys;
  #committed = false;

  /** `listener` takes the returned collections before the sinks commit. */
  constructor(context: RunContext, stream: StreamStart | undefined, listener: OutputListener | undefined) {
    const { compiled, signal } = context.job;
    this.#context = context;
    this.#stream = stream;
    this.#listener = listener;
    if (listener && context.job.settings.yieldEarly)
      this.#earlyOutputs = new EarlyOutputs(compiled.plan, listener, context.cancellation);
    this.#sources = new BoundedSources(context);
    this.#joinKeys = new JoinKeys(compiled);
    this.stages = stream?.stages ?? compiled.stages;
    this.sinks = new Sinks(compiled.plan, signal, 'bounded');
    this.totals = new Totals(compiled.plan);
  }

  /** Opens the checkpoint and the sinks, and splits the sources. */
  async open(): Promise<this> {
    const { job, workers, cleanups } = this.#context;
    const { checkpointDir } = job.settings;
    const stream = this.#stream;
    if (checkpointDir !== undefined && !stream) {
      this.checkpoint = await Checkpoint.open(checkpointDir, job, desiredTasks(workers), (parts) =>
        this.sinks.filesOf(parts),
      );
      cleanups.add(() => this.checkpoint!.close(this.#committed));
    }
    cleanups.add(() => this.sinks.close());
    if (this.stages.length > 0) {
      await this.sinks.begin(async (node) => ({
        keepPartsIn: await this.checkpoint?.folderFor(`parts-${node}`),
        inputColumns: (): (readonly string[])[] =>
          this.stages.flatMap((stage) => {
            const columns = this.#sources.splits.get(stage)?.[0]?.columns;
            return columns ? [columns] : [];
          }),
      }));
    }
    cleanups.add(() => this.#sources.release(this.stages));
    this.#inputFolder = (await this.checkpoint?.emptyFolder('input')) ?? job.scratchFolder;
    await this.#splitSources(this.stages.filter((stage) => !this.#waits(stage)));

    const bytesOf = (stage: Stage): number => this.#sources.bytesOf(stage);
    const shuffledBytes = this.stages.reduce((sum, stage) => sum + bytesOf(stage) * shuffledShare(stage), 0);
    // The largest input goes first, so that the short tasks of the others fill the gaps at its end.
    this.stages = this.stages.toSorted((a, b) => bytesOf(b) - bytesOf(a));
    this.runId = stream?.runId ?? this.checkpoint?.runId ?? this.runId;
    this.partitions = stream?.partitions ?? partitionCount(shuffledBytes, this.#tasksPerStage);
    this.tickets = { ...stream?.tickets, ...this.sinks.tickets };
    return this;
  }

  async runStage(stage: Stage, runTasks: RunTasks): Promise<void> {
    if (this.#waits(stage)) {
      for (const sink of awaitedSinks(this.#context.job.compiled.plan, stage.views)) {
        if (!this.#earlyCommits.has(sink)) this.#earlyCommits.set(sink, this.#commitEarly(sink));
        await this.#earlyCommits.get(sink);
      }
      // Only now, so that it reads what has been written.
      await this.#splitSources([stage]);
    }
    const { job, isRemote, placesByPartition, cancellation } = this.#context;
    const tasks = placesByPartition ? Infinity : this.#tasksPerStage;
    const limit = limitOf(stage);
    const shared = {
      folder: this.checkpoint?.folder ?? job.scratchFolder,
      finishedKeys: this.#joinKeys.knownTo(stage.id),
      stopsEarly: limit !== undefined,
    };
    const orderOf = ({ restriction }: Split): TaskOrder => ({ ...shared, input: { kind: 'split', restriction } });
    const known = (): TaskOrder[] =>
      this.#sources.splits.get(stage)?.map(orderOf) ??
      exchangeInputs(stage, this.ledger, tasks).map((input) => ({ ...shared, input }));
    const arrivals = this.#sources.arrivals.get(stage);
    const all = arrivals ? mapped(arrivals, orderOf) : known();
    const returnsElements = stage.members.some((member) => member.kind === 'store');
    const quota = limit === undefined || isRemote ? undefined : new Quota(limit);
    await runTasks(quota?.admit(all) ?? all, (results) => {
      results.catch((error: unknown) => cancellation.stop(error));
      quota?.count(results);
      if (returnsElements) this.#earlyOutputs?.add(results);
    });
    // What a checkpoint keeps must not depend on work that it does not know of.
    if (!this.checkpoint) this.#joinKeys.stageDone(stage, this.ledger);
  }

  async commit(): Promise<void> {
    const { job, cancellation, cleanups } = this.#context;
    const { results } = this.ledger;
    // Before the commit, which a source's locks could hold up.
    await this.#sources.release(this.stages);
    job.signal.throwIfAborted();
    this.totals.add(results);
    this.totals.checkLimits(true);
    if (this.#earlyOutputs) await this.#earlyOutputs.delivered;
    else if (this.#listener) await deliverOutputs(job.compiled.plan, this.ledger, this.#listener);
    const isDue = (sink: NodeId): boolean => !this.#earlyCommits.has(sink) && this.#writes(sink);
    this.sinks.add(results, isDue);
    const prepared = await this.sinks.prepare(() => ONLY_CHECKPOINT, isDue);
    job.signal.throwIfAborted();
    if (!this.#stream) cancellation.ignoreHost();
    const committing = this.sinks.commit(prepared);
    // The next run must know which sinks have committed.
    cleanups.add(() => job.signal.reason instanceof RolledBack && committing);
    await committing;
    this.#committed = true;
    await this.sinks.close();
  }

  get #tasksPerStage(): number {
    return this.checkpoint?.tasksPerStage ?? desiredTasks(this.#context.workers);
  }

  #writes(sink: NodeId): boolean {
    return !this.sinks.hasCommitted(sink) && (this.#stream?.writes.has(sink) ?? true);
  }

  #waits({ views }: Stage): boolean {
    return views.some((view) => this.#context.job.compiled.plan.views[view].awaited);
  }

  async #commitEarly(sink: NodeId): Promise<void> {
    const { compiled, signal } = this.#context.job;
    if (!this.#writes(sink)) return;
    const stages = stagesBehind(compiled, sink).toSorted((a, b) => a.id - b.id);
    const results = stages.flatMap(({ id }) => this.ledger.resultsOf(id));
    const totals = new Totals(compiled.plan);
    totals.add(results);
    totals.checkLimits(true);
    await this.#sources.release(stages);
    const commit = async (): Promise<void> => {
      this.sinks.add(results, (node) => node === sink);
      const prepared = await this.sinks.prepare(
        () => ONLY_CHECKPOINT,
        (node) => node === sink,
      );
      signal.throwIfAborted();
      await this.sinks.commit(prepared);
    };
    const input = stages.map((stage) => this.#sources.splits.get(stage)?.map(({ restriction }) => restriction));
    const committing = this.checkpoint?.once(`commit-${sink}`, input, commit) ?? commit();
    // Should another stage fail meanwhile, the sink must not be closed in the middle of this.
    this.#context.cleanups.add(() => committing);
    await committing;
  }

  #splitSources(stages: readonly Stage[]): Promise<void> {
    return this.#sources.split(stages, {
      tasksPerStage: this.#tasksPerStage,
      folder: this.#inputFolder,
      hasCheckpoint: this.checkpoint !== undefined,
      yieldsEarly: this.#earlyOutputs !== undefined,
    });
  }
}

async function* mapped<From, To>(items: AsyncIterable<From>, map: (item: From) => To): AsyncGenerator<To> {
  for await (const item of items) yield map(item);
}
