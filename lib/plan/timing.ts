import { isGrouping, startsStage, type CollectionId, type Plan, type PlanNode } from './nodes';
import { readersOf } from './plan-index';
import { firesOnce, UNWINDOWED, type Windowing } from './windowing';

/** What follows from a plan's sources and timestamps. */
export interface Timing {
  /** Collections that need not end. */
  readonly unbounded: ReadonlySet<CollectionId>;
  /** Collections whose elements may have a timestamp, a window or a pane. The engine tracks these for no others. */
  readonly stamped: ReadonlySet<CollectionId>;
  /** Collections in which an element may be a retraction. */
  readonly retracting: ReadonlySet<CollectionId>;
}

interface GrowingTiming extends Timing {
  readonly unbounded: Set<CollectionId>;
  readonly stamped: Set<CollectionId>;
  readonly retracting: Set<CollectionId>;
  /** How many nodes it covers. A plan that is being built gains more. */
  size: number;
}

const timings = new WeakMap<Plan['nodes'], GrowingTiming>();

export function timingOf(plan: Plan): Timing {
  const { nodes } = plan;
  if (!timings.has(nodes))
    timings.set(nodes, { unbounded: new Set(), stamped: new Set(), retracting: new Set(), size: 0 });
  const timing = timings.get(nodes)!;
  if (timing.size < nodes.length) spread(plan, timing);
  return timing;
}

export function windowingOf(plan: Plan, collection: CollectionId): Windowing {
  return plan.collections[collection].windowing ?? UNWINDOWED;
}

/** Whether the node reads something that need not end. */
export function isUnbounded(plan: Plan, node: PlanNode): boolean {
  return isUnboundedRead(node) || node.inputs.some((input) => timingOf(plan).unbounded.has(input));
}

export function hasRetractions(plan: Plan, collections: readonly CollectionId[]): boolean {
  return collections.some((collection) => timingOf(plan).retracting.has(collection));
}

/** Whether a grouping of the collection has to do with time even if that is bounded. */
export function groupsInTime(plan: Plan, collection: CollectionId): boolean {
  const { shape, timestamps } = windowingOf(plan, collection);
  return shape.kind !== 'global' || timestamps !== undefined;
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
  return node.inputs.some((input) => unbounded.has(input) || groupsInTime(plan, input));
}

function givesStamps(node: PlanNode): boolean {
  if (node.kind === 'keyedState') return true;
  return isUnboundedRead(node) || (node.kind === 'parDo' && Boolean(node.timestamps ?? node.window));
}

function givesRetractions(plan: Plan, node: PlanNode, { unbounded, retracting }: Timing): boolean {
  if (node.kind === 'parDo' && node.retractions === 'shown') return false;
  if (!isGrouping(node)) return node.inputs.some((input) => retracting.has(input));
  const windowing = windowingOf(plan, node.outputs[0]);
  return windowing.retracting === true && !firesOnce(windowing) && unbounded.has(node.outputs[0]);
}

function isUnboundedRead(node: PlanNode): boolean {
  return node.kind === 'read' && node.source.get().unbounded !== undefined;
}

/** Takes in the new nodes. Dead letters may be read before their feeders are added, so older nodes can be affected too. */
function spread(plan: Plan, timing: GrowingTiming): void {
  const { unbounded, stamped, retracting } = timing;
  const pending = new Set(plan.nodes.slice(timing.size));
  timing.size = plan.nodes.length;
  const reach = (
    found: Set<CollectionId>,
    { deadLetters }: Pick<PlanNode, 'deadLetters'>,
    outputs: readonly CollectionId[],
  ): void => {
    for (const collection of deadLetters === undefined ? outputs : [...outputs, deadLetters]) {
      if (found.has(collection)) continue;
      found.add(collection);
      for (const reader of readersOf(plan, collection)) pending.add(reader);
    }
  };
  for (const node of pending) {
    pending.delete(node);
    if (isUnboundedRead(node) || node.inputs.some((input) => unbounded.has(input)))
      reach(unbounded, node, node.outputs);
    if (givesStamps(node) || node.inputs.some((input) => stamped.has(input))) {
      reach(stamped, node, !isGrouping(node) || isTimed(plan, node, unbounded) ? node.outputs : []);
    }
    if (givesRetractions(plan, node, timing)) reach(retracting, {}, node.outputs);
  }
}
