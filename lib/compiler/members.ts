import { MultiMap } from '../base/graph';
import type { CollectionId, NodeId, Plan, PlanNode, ViewId } from '../plan/nodes';
import { readersOf, sideReadersOf } from '../plan/plan-index';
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
export function consumersByCollection(plan: Plan, cuts: ReadonlySet<NodeId>): MultiMap<CollectionId, Member> {
  const unionEnds = endsOfUnions(plan);
  const members = plan.nodes.flatMap((node) =>
    node.inputs.map((_, port): Member => {
      const member = cuts.has(node.id) ? storeFor(node) : memberFor(node, port);
      return member.kind === 'pass' ? { ...member, outputs: unionEnds.get(node)! } : member;
    }),
  );
  for (const view of new Set(plan.nodes.flatMap(viewsOf))) {
    const { step, input } = plan.views[view];
    members.push({ kind: 'store', step, input, outputs: [], exchange: exchanges.view(view) });
  }
  return MultiMap.of(members, ({ input }) => [input]);
}

/**
 * Where each union's elements go next. A union that feeds nothing but another passes them straight to that one's
 * output. Otherwise each stage that feeds a chain of unions would hold the whole rest of the chain.
 */
function endsOfUnions(plan: Plan): Map<PlanNode, readonly CollectionId[]> {
  const ends = new Map<PlanNode, readonly CollectionId[]>();
  for (const node of plan.nodes.toReversed()) {
    if (node.kind !== 'flatten') continue;
    const [output] = node.outputs;
    const readers = readersOf(plan, output);
    const isChained =
      readers.length === 1 &&
      ends.has(readers[0]) &&
      readers[0].inputs.indexOf(output) === readers[0].inputs.lastIndexOf(output) &&
      sideReadersOf(plan, output).length === 0;
    ends.set(node, isChained ? ends.get(readers[0])! : node.outputs);
  }
  return ends;
}

export function viewsOf(node: PlanNode): ViewId[] {
  return Object.values(node.sides ?? {});
}

function storeFor({ id, step, inputs }: PlanNode): Member {
  return { kind: 'store', step, input: inputs[0], outputs: [], exchange: exchanges.stored(id) };
}
