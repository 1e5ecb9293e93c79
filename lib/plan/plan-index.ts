import { MultiMap } from '../base/graph';
import type { CollectionId, Plan, PlanNode, StepId } from './nodes';

interface PlanIndex {
  readonly readers: MultiMap<CollectionId, PlanNode>;
  readonly sideReaders: MultiMap<CollectionId, PlanNode>;
  readonly makers: Map<CollectionId, PlanNode>;
  readonly byStep: MultiMap<StepId, PlanNode>;
  /** How many nodes it covers. A plan that is being built gains more. */
  size: number;
}

const indexes = new WeakMap<Plan['nodes'], PlanIndex>();

/** The nodes that have the collection as an input, each once. */
export function readersOf(plan: Plan, collection: CollectionId): readonly PlanNode[] {
  return indexOf(plan).readers.get(collection);
}

/** The nodes that have the collection as a side input. */
export function sideReadersOf(plan: Plan, collection: CollectionId): readonly PlanNode[] {
  return indexOf(plan).sideReaders.get(collection);
}

/** Undefined for dead letters, which any number of nodes feed. */
export function makerOf(plan: Plan, collection: CollectionId): PlanNode | undefined {
  return indexOf(plan).makers.get(collection);
}

export function nodesOf(plan: Plan, step: StepId): readonly PlanNode[] {
  return indexOf(plan).byStep.get(step);
}

function indexOf({ nodes, views }: Plan): PlanIndex {
  let index = indexes.get(nodes);
  if (!index) {
    index = {
      readers: new MultiMap(),
      sideReaders: new MultiMap(),
      makers: new Map(),
      byStep: new MultiMap(),
      size: 0,
    };
    indexes.set(nodes, index);
  }
  while (index.size < nodes.length) {
    const node = nodes[index.size++];
    for (const input of new Set(node.inputs)) index.readers.add(input, node);
    for (const view of Object.values(node.sides ?? {})) index.sideReaders.add(views[view].input, node);
    for (const output of node.outputs) index.makers.set(output, node);
    index.byStep.add(node.step, node);
  }
  return index;
}
