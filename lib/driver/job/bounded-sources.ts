import { limitOf } from '../../compiler/early-stop';
import type { CompiledPlan, Stage } from '../../compiler/stage';
import { plannedSkipping } from '../../engine/loop/explain-loops';
import type { Files } from '../../fs/systems/files';
import type { Plan } from '../../plan/nodes';
import type { Split, SplitContext } from '../../plan/source';
import { withinGrace } from '../runner';
import { Cleanups } from './cancellation';
import { onBehalfOf, toPublicError } from './job-error';
import { splitSizes } from './layout';
import type { RunContext } from './scheduler';

export interface SplitSetting {
  readonly tasksPerStage: number;
  /** For the copies of input that sources make. */
  readonly folder: string;
  readonly hasCheckpoint: boolean;
  readonly yieldsEarly: boolean;
}

/** Splits the sources of bounded stages, and holds what they keep for their readers, such as a database's snapshot. */
export class BoundedSources {
  readonly splits = new Map<Stage, readonly Split[]>();
  /** In place of `splits`, for the sources that are read as they arrive. */
  readonly arrivals = new Map<Stage, AsyncIterable<Split>>();
  readonly #context: RunContext;
  readonly #cleanups = new Map<Stage, Cleanups>();

  constructor(context: RunContext) {
    this.#context = context;
  }

  bytesOf(stage: Stage): number {
    return (this.splits.get(stage) ?? []).reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async split(stages: readonly Stage[], setting: SplitSetting): Promise<void> {
    const { signal } = this.#context.job;
    signal.throwIfAborted();
    // All of them, so that none still writes to the folder when it is removed.
    await withinGrace(Promise.all(stages.map((stage) => this.#split(stage, setting))), signal);
    signal.throwIfAborted();
  }

  async release(stages: readonly Stage[]): Promise<void> {
    for (const stage of stages) await this.#cleanups.get(stage)?.run();
  }

  async #split(stage: Stage, { tasksPerStage, folder, hasCheckpoint, yieldsEarly }: SplitSetting): Promise<void> {
    const { kind, node } = stage.root;
    if (kind !== 'read') return;
    const { job, isRemote, cancellation } = this.#context;
    const { signal, compiled } = job;
    const { plan } = compiled;
    const cleanups = new Cleanups(signal);
    this.#cleanups.set(stage, cleanups);
    const context: SplitContext = {
      ...splitSizes(stage, tasksPerStage, { isRemote, hasCheckpoint }),
      tempDir: folder,
      signal,
      isRemote,
      rulesOut: filterOf(compiled, stage),
      cleanUp: (release) => cleanups.addWithGrace(release),
      get files(): Files {
        return plan.files.get()(signal);
      },
    };
    const isEager = yieldsEarly || limitOf(stage) !== undefined;
    // A cluster takes whole stages, and a checkpoint knows a job by all of its input.
    const arrivals = isEager && !isRemote && !hasCheckpoint && node.source.get().arrivals?.(context);
    if (arrivals) return void this.arrivals.set(stage, blaming(plan, stage, arrivals));
    await onBehalfOf(plan, node.step, () => node.source.get().split(context)).then(
      (splits) => this.splits.set(stage, splits),
      (error: unknown) => cancellation.stop(error),
    );
  }
}

/** Few sources ask, so the loop is drafted only then. */
function filterOf(compiled: CompiledPlan, stage: Stage): SplitContext['rulesOut'] {
  let planned: { readonly skipping: ReturnType<typeof plannedSkipping> } | undefined;
  return (boundsOf) =>
    (planned ??= { skipping: plannedSkipping(compiled, stage) }).skipping?.trySkip(0, boundsOf) ?? false;
}

async function* blaming(plan: Plan, { root }: Stage, splits: AsyncIterable<Split>): AsyncGenerator<Split> {
  try {
    yield* splits;
  } catch (error) {
    throw toPublicError(error, plan, root.node.step);
  }
}
