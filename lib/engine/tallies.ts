import type { Push } from '../plan/element-fn';
import type { NodeId, PlanNode } from '../plan/nodes';
import type { Tally } from './task';

/** How many elements each node with dead letters has seen in this task, and how many of them failed. */
export class Tallies {
  readonly #byNode = new Map<NodeId, Tally>();

  /** There is none for a node without dead letters. */
  of(node: PlanNode | undefined): Tally | undefined {
    if (node?.deadLetters === undefined) return undefined;
    if (!this.#byNode.has(node.id)) this.#byNode.set(node.id, { seen: 0, failed: 0 });
    return this.#byNode.get(node.id);
  }

  counted(node: PlanNode | undefined, push: Push): Push {
    const tally = this.of(node);
    if (!tally) return push;
    return (element) => {
      tally.seen++;
      return push(element);
    };
  }

  /** Moves the counts to a task's result, and starts again from none. */
  drainInto(result: Record<NodeId, Tally>): void {
    for (const [node, tally] of this.#byNode) {
      result[node] = { ...tally };
      tally.seen = tally.failed = 0;
    }
  }
}
