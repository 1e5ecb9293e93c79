import { Fault } from '../base/fault';
import { settle } from '../coders/group';
import type { DeadLetter } from '../plan/context';
import type { Push } from '../plan/element-fn';
import type { NodeId, Plan, PlanNode, StepId } from '../plan/nodes';
import type { PositionMark } from '../plan/source';
import { stepName } from '../plan/step-name';
import type { Wait } from '../plan/wait';
import { describeError, findPosition, StepFailure } from './failure';
import type { Tally } from './task';

export type FailAt = (element: unknown, error: unknown, mark: PositionMark | undefined) => Wait;

/** What a step without dead letters does about an element that failed. */
export function failTask(step: StepId): FailAt {
  return (element, error, mark) => {
    throw error instanceof StepFailure ? error : new StepFailure(step, error, { element, mark });
  };
}

export interface DeadLetterRoute {
  readonly plan: Plan;
  readonly step: StepId;
  readonly signal: AbortSignal;
  readonly tally: Tally;
  readonly queue: Push;
}

/** Sends a step's failed elements to its dead letters. */
export function sendToDeadLetters({ plan, step, signal, tally, queue }: DeadLetterRoute): FailAt {
  const fatal = failTask(step);
  const name = stepName(plan, step);
  return async (element, error, mark) => {
    // None of these is the element's doing.
    if (error instanceof StepFailure || signal.aborted || (error instanceof Fault && error.fatal)) {
      return fatal(element, error, mark);
    }
    tally.failed++;
    const described = describeError(error, plan);
    const position = await findPosition(error, mark, plan);
    const letter: DeadLetter = {
      element: settleIfAlive(element),
      error: { name: described.name, message: described.message, ...(described.stack && { stack: described.stack }) },
      step: name,
      ...(position && { position }),
    };
    return queue(letter);
  };

  function settleIfAlive(element: unknown): unknown {
    try {
      return settle(element);
    } catch (error) {
      throw new StepFailure(step, error);
    }
  }
}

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
