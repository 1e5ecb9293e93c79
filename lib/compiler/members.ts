import type { CollectionId, NodeId, Plan, PlanNode, ViewId } from '../plan/nodes';
import { exchanges, type Member } from './stage';

/** What a node does in the stage that pushes to its input `port`. */
export function memberFor(node: PlanNode, port: number): Member {
  const base = { step: node.step, input: node.inputs[port], outputs: [], deadLetters: node.deadLetters };
  switch (node.kind) {
    case 'parDo':
      return { ...base, kind: 'parDo', node, outputs: node.outputs };
    case 'flatten':
      return { ...base, kind: 'pass', outputs: node.outputs };
    case 'groupByKey':
    case 'redistribute':
    case 'keyedState':
    case 'awaitSides':
      return { ...base, kind: 'shuffle', node, port, exchange: exchanges.shuffle(node.id, port) };
    case 'combine':
      return { ...base, kind: 'precombine', node, exchange: exchanges.shuffle(node.id, port) };
    case 'write':
      return { ...base, kind: 'write', node };
    case 'collect':
    case 'read':
      return storeFor(node);
  }
}

/** The consumers of each collection. The input of a node in `cuts` is stored for a later stage. */
export function consumersByCollection(plan: Plan, cuts: ReadonlySet<NodeId>): Map<CollectionId, Member[]> {
  const members = plan.nodes.flatMap((node) =>
    node.inputs.map((_, port) => (cuts.has(node.id) ? storeFor(node) : memberFor(node, port))),
  );
  for (const view of new Set(plan.nodes.flatMap(viewsOf))) {
    const { step, input } = plan.views[view];
    members.push({ kind: 'store', step, input, outputs: [], exchange: exchanges.view(view) });
  }
  const consumers = new Map<CollectionId, Member[]>();
  for (const member of members) consumers.set(member.input, [...(consumers.get(member.input) ?? []), member]);
  return consumers;
}

export function viewsOf(node: PlanNode): ViewId[] {
  return Object.values(node.sides ?? {});
}

function storeFor({ id, step, inputs }: PlanNode): Member {
  return { kind: 'store', step, input: inputs[0], outputs: [], exchange: exchanges.stored(id) };
}
