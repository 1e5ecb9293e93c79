import { isGrouping, startsStage, type CollectionId, type Plan, type PlanNode } from './nodes';
import { UNWINDOWED, type Windowing } from './windowing';

/** What follows from a plan's sources and timestamps. */
export interface Timing {
  /** Collections that need not end. */
  readonly unbounded: ReadonlySet<CollectionId>;
  /** Collections whose elements may have a timestamp, a window or a pane. The engine tracks these for no others. */
  readonly stamped: ReadonlySet<CollectionId>;
}

const timings = new WeakMap<Plan, Timing>();

export function timingOf(plan: Plan): Timing {
  if (!timings.has(plan)) {
    const unbounded = spread(plan, isUnboundedRead, () => true);
    const stamped = spread(plan, givesStamps, (node) => !isGrouping(node) || isTimed(plan, node, unbounded));
    timings.set(plan, { unbounded, stamped });
  }
  return timings.get(plan)!;
}

export function windowingOf(plan: Plan, collection: CollectionId): Windowing {
  return plan.collections[collection].windowing ?? UNWINDOWED;
}

/** Whether the node reads something that need not end. */
export function isUnbounded(plan: Plan, node: PlanNode): boolean {
  return isUnboundedRead(node) || node.inputs.some((input) => timingOf(plan).unbounded.has(input));
}

/** Whether the node keeps state for fixed partitions from round to round. */
export function keepsState(plan: Plan, node: PlanNode): boolean {
  return startsStage(node) && node.kind !== 'redistribute' && isUnbounded(plan, node);
}

/** Whether the node's shuffle carries more than keys and values. */
export function shufflesTime(plan: Plan, node: PlanNode): boolean {
  if (!startsStage(node)) return false;
  const { unbounded, stamped } = timingOf(plan);
  if (node.kind === 'redistribute') return stamped.has(node.inputs[0]);
  return !isGrouping(node) || isTimed(plan, node, unbounded);
}

function isTimed(plan: Plan, node: PlanNode, unbounded: ReadonlySet<CollectionId>): boolean {
  return node.inputs.some((input) => unbounded.has(input) || windowingOf(plan, input).shape.kind !== 'global');
}

function givesStamps(node: PlanNode): boolean {
  if (node.kind === 'keyedState') return true;
  return isUnboundedRead(node) || (node.kind === 'parDo' && Boolean(node.timestamps ?? node.window));
}

function isUnboundedRead(node: PlanNode): boolean {
  return node.kind === 'read' && node.source.get().unbounded !== undefined;
}

/** Dead letters may be read before the nodes that feed them are added, so one pass is not enough. */
function spread(plan: Plan, starts: (node: PlanNode) => boolean, passes: (node: PlanNode) => boolean): Set<number> {
  const reached = new Set<CollectionId>();
  for (let size = -1; size < reached.size;) {
    size = reached.size;
    for (const node of plan.nodes) {
      const isFed = starts(node) || node.inputs.some((input) => reached.has(input));
      if (isFed && node.deadLetters !== undefined) reached.add(node.deadLetters);
      if (isFed && passes(node)) node.outputs.forEach((output) => reached.add(output));
    }
  }
  return reached;
}
