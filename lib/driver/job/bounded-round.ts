import { MultiMap } from '../../base/graph';
import { limitOf } from '../../compiler/early-stop';
import { stageReading, type CompiledPlan, type ExchangeId, type Stage } from '../../compiler/stage';
import type { FinishedKeys, Task } from '../../engine/task';
import { plannedSkipping } from '../../engine/loop/explain-loops';
import type { Files } from '../../fs/systems/files';
import type { NodeId, Plan } from '../../plan/nodes';
import { ONLY_CHECKPOINT } from '../../plan/sink';
import type { Split, SplitContext } from '../../plan/source';
import { Checkpoint } from '../checkpoint/checkpoint';
import type { OutputListener } from '../result';
import { withinGrace } from '../runner';
import { awaitedSinks, stagesBehind } from './awaited-sinks';
import { Cleanups } from './cancellation';
import { onBehalfOf, toPublicError } from './job-error';
import { desiredTasks, exchangeInputs, splitSizes, partitionCount, shuffledShare } from './layout';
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
  readonly #splits = new Map<Stage, readonly Split[]>();
  /** In place of `#splits`, for the sources that are read as they arrive. */
  readonly #arrivals = new Map<Stage, AsyncIterable<Split>>();
  readonly #earlyOutputs: EarlyOutputs | undefined;
  /** What the source of each stage holds for its readers, such as a database's snapshot. */
  readonly #sourceCleanups = new Map<Stage, Cleanups>();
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
            const columns = this.#splits.get(stage)?.[0]?.columns;
            return columns ? [columns] : [];
          }),
      }));
    }
    cleanups.add(() => this.#releaseSources(this.stages));
    this.#inputFolder = (await this.checkpoint?.emptyFolder('input')) ?? job.scratchFolder;
    await this.#splitSources(this.stages.filter((stage) => !this.#waits(stage)));

    const bytesOf = (stage: Stage): number =>
      (this.#splits.get(stage) ?? []).reduce((sum, { bytes }) => sum + bytes, 0);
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
      this.#splits.get(stage)?.map(orderOf) ??
      exchangeInputs(stage, this.ledger, tasks).map((input) => ({ ...shared, input }));
    const arrivals = this.#arrivals.get(stage);
    const all = arrivals ? ordersOf(job.compiled.plan, stage, arrivals, orderOf) : known();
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
    const { job, cancellation } = this.#context;
    const { results } = this.ledger;
    // Before the commit, which a source's locks could hold up.
    await this.#releaseSources(this.stages);
    job.signal.throwIfAborted();
    this.totals.add(results);
    this.totals.checkLimits(true);
    if (this.#earlyOutputs) await this.#earlyOutputs.delivered;
    else if (this.#listener) await deliverOutputs(job.compiled.plan, this.ledger, this.#listener);
    const isDue = (sink: NodeId): boolean => !this.#earlyCommits.has(sink) && (this.#stream?.writes.has(sink) ?? true);
    this.sinks.add(results, isDue);
    const prepared = await this.sinks.prepare(() => ONLY_CHECKPOINT, isDue);
    job.signal.throwIfAborted();
    if (!this.#stream) cancellation.ignoreHost();
    await this.sinks.commit(prepared);
    this.#committed = true;
    await this.sinks.close();
  }

  get #tasksPerStage(): number {
    return this.checkpoint?.tasksPerStage ?? desiredTasks(this.#context.workers);
  }

  #waits({ views }: Stage): boolean {
    return views.some((view) => this.#context.job.compiled.plan.views[view].awaited);
  }

  async #commitEarly(sink: NodeId): Promise<void> {
    const { compiled, signal } = this.#context.job;
    if (this.#stream?.writes.has(sink) === false) return;
    const stages = stagesBehind(compiled, sink).toSorted((a, b) => a.id - b.id);
    const results = stages.flatMap(({ id }) => this.ledger.resultsOf(id));
    const totals = new Totals(compiled.plan);
    totals.add(results);
    totals.checkLimits(true);
    await this.#releaseSources(stages);
    const commit = async (): Promise<void> => {
      this.sinks.add(results, (node) => node === sink);
      const prepared = await this.sinks.prepare(
        () => ONLY_CHECKPOINT,
        (node) => node === sink,
      );
      signal.throwIfAborted();
      await this.sinks.commit(prepared);
    };
    const input = stages.map((stage) => this.#splits.get(stage)?.map(({ restriction }) => restriction));
    const committing = this.checkpoint?.once(`commit-${sink}`, input, commit) ?? commit();
    // Should another stage fail meanwhile, the sink must not be closed in the middle of this.
    this.#context.cleanups.add(() => committing);
    await committing;
  }

  async #releaseSources(stages: readonly Stage[]): Promise<void> {
    for (const stage of stages) await this.#sourceCleanups.get(stage)?.run();
  }

  async #splitSources(stages: readonly Stage[]): Promise<void> {
    const { job, isRemote, cancellation } = this.#context;
    const { signal } = job;
    const { plan } = job.compiled;
    const contextOf = (stage: Stage): SplitContext => ({
      ...splitSizes(stage, this.#tasksPerStage, { isRemote, hasCheckpoint: this.checkpoint !== undefined }),
      tempDir: this.#inputFolder,
      signal,
      isRemote,
      rulesOut: filterOf(job.compiled, stage),
      cleanUp: (release) => this.#sourceCleanups.get(stage)!.addWithGrace(release),
      get files(): Files {
        return plan.files.get()(signal);
      },
    });
    signal.throwIfAborted();
    const splitting = stages.map(async (stage) => {
      const { kind, node } = stage.root;
      if (kind !== 'read') return;
      this.#sourceCleanups.set(stage, new Cleanups(signal));
      const isEager = this.#earlyOutputs !== undefined || limitOf(stage) !== undefined;
      // A cluster takes whole stages, and a checkpoint knows a job by all of its input.
      const arrivals = isEager && !isRemote && !this.checkpoint && node.source.get().arrivals?.(contextOf(stage));
      if (arrivals) return void this.#arrivals.set(stage, arrivals);
      await onBehalfOf(plan, node.step, () => node.source.get().split(contextOf(stage))).then(
        (splits) => this.#splits.set(stage, splits),
        (error: unknown) => cancellation.stop(error),
      );
    });
    // All of them, so that none still writes to the folder when it is removed.
    await withinGrace(Promise.all(splitting), signal);
    signal.throwIfAborted();
  }
}

/** Few sources ask, so the loop is drafted only then. */
function filterOf(compiled: CompiledPlan, stage: Stage): SplitContext['rulesOut'] {
  let planned: { readonly skipping: ReturnType<typeof plannedSkipping> } | undefined;
  return (boundsOf) =>
    (planned ??= { skipping: plannedSkipping(compiled, stage) }).skipping?.trySkip(0, boundsOf) ?? false;
}

/** Tells the stages that feed a join which keys its finished inputs have, so that they can leave out the others. */
class JoinKeys {
  readonly #compiled: CompiledPlan;
  readonly #writers: MultiMap<ExchangeId, Stage>;
  readonly #writersDone = new MultiMap<ExchangeId, Stage>();
  readonly #known = new Map<number, Record<ExchangeId, FinishedKeys>>();

  constructor(compiled: CompiledPlan) {
    this.#compiled = compiled;
    this.#writers = MultiMap.of(compiled.stages, joinInputsOf);
  }

  /** It goes on growing while the stage's tasks wait for a worker. */
  knownTo(stage: number): Record<ExchangeId, FinishedKeys> {
    if (!this.#known.has(stage)) this.#known.set(stage, {});
    return this.#known.get(stage)!;
  }

  stageDone(stage: Stage, ledger: Ledger): void {
    for (const exchange of joinInputsOf(stage)) {
      this.#writersDone.add(exchange, stage);
      if (this.#writersDone.get(exchange).length < this.#writers.get(exchange).length) continue;
      const files = ledger.shuffled(exchange).filter(({ records }) => records > 0);
      const paths = files.flatMap(({ keysPath }) => keysPath ?? []);
      if (paths.length < files.length) continue;
      const keys = { paths, count: files.reduce((sum, { records }) => sum + records, 0) };
      for (const feeder of stageReading(this.#compiled, exchange)!.needs) this.knownTo(feeder)[exchange] = keys;
    }
  }
}

function joinInputsOf({ members }: Stage): ExchangeId[] {
  return members.flatMap((member) =>
    member.kind === 'shuffle' && member.node.inputs.length > 1 ? member.exchange : [],
  );
}

async function* ordersOf(
  plan: Plan,
  { root }: Stage,
  splits: AsyncIterable<Split>,
  orderOf: (split: Split) => TaskOrder,
): AsyncGenerator<TaskOrder> {
  try {
    for await (const split of splits) yield orderOf(split);
  } catch (error) {
    throw toPublicError(error, plan, root.node.step);
  }
}
