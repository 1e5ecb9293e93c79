import type { Files } from '../../fs/systems/files';
import type { NodeId, Plan, PlanNode } from '../../plan/nodes';
import type { Split, SplitContext } from '../../plan/source';
import { withinGrace } from '../runner';
import { onBehalfOf } from './job-error';
import { MOST_TASK_BYTES } from './layout';
import type { StopSwitch } from './stop-switch';

/** The driver's side of a job's bounded sources. */
export class Sources {
  readonly #plan: Plan;
  readonly #switch: StopSwitch;
  readonly #nodes: readonly PlanNode[];
  readonly #releases: (() => unknown)[] = [];
  #cleanedUp = false;

  constructor(plan: Plan, stopSwitch: StopSwitch, nodes = plan.nodes) {
    this.#nodes = nodes;
    this.#plan = plan;
    this.#switch = stopSwitch;
  }

  async split(desiredSplits: number, tempDir: string, isRemote = false): Promise<Map<NodeId, Split[]>> {
    const plan = this.#plan;
    const { signal } = this.#switch;
    const context: SplitContext = {
      ...{ desiredSplits, tempDir, signal, isRemote },
      // A cluster pays for each pair of tasks across a shuffle, so it takes fewer and larger ones.
      maxSplitBytes: MOST_TASK_BYTES * (isRemote ? 4 : 1),
      cleanUp: (release) => {
        this.#releases.push(release);
        // A split that was left behind may still get here.
        if (this.#cleanedUp) void this.cleanUp();
      },
      get files(): Files {
        return plan.files.get()(signal);
      },
    };
    const splits = new Map<NodeId, Split[]>();
    const splitting = this.#nodes.map(async (node) => {
      if (node.kind !== 'read') return;
      await onBehalfOf(plan, node.step, () => node.source.get().split(context)).then(
        (parts) => splits.set(node.id, parts),
        (error: unknown) => this.#switch.stop(error),
      );
    });
    // All of them, so that none still writes to the folder when it is removed.
    await withinGrace(Promise.all(splitting), signal);
    signal.throwIfAborted();
    return splits;
  }

  /** Releases what the sources held for their readers. It never rejects. */
  async cleanUp(): Promise<void> {
    this.#cleanedUp = true;
    for (const release of this.#releases.splice(0).reverse()) {
      await withinGrace(Promise.resolve().then(release), this.#switch.signal).catch(() => {});
    }
  }
}
