import { MultiMap, postOrder } from '../base/graph';
import { isShuffle, type CollectionId, type NodeId, type Plan, type PlanNode, type ViewId } from '../plan/nodes';
import { makerOf, readersOf, sideReadersOf } from '../plan/plan-index';
import { isUnbounded, keepsState } from '../plan/timing';
import { allOutputs, exchanges, rootExchanges, type ExchangeId, type Member, type Stage } from './stage';

type Draft = Pick<Stage, 'root' | 'members'>;
/** Gives the stages that write any of these exchanges. */
type Needs = (wanted: readonly ExchangeId[]) => Draft[];

/**
 * Splits a plan into stages. A union is no barrier: what follows it joins every stage that feeds it.
 *
 * A step whose side input comes, however indirectly, from its own stage would wait for itself:
 *
 *     read ─┬─► mean ═► (side)          read ─┬─► mean ═► (side)
 *           └───────────► map    ⇒            └─► store ═► map
 *
 * Only there is the stage cut, and the step's input stored.
 */
export function fuse(plan: Plan): Stage[] {
  const cuts = new Set(plan.nodes.filter((node) => feedsOwnSideInput(plan, node)).map(({ id }) => id));
  for (;;) {
    const drafts = draftStages(plan, cuts);
    const needs = needsAmong(drafts);
    const order = postOrder(drafts, (draft) => needs(exchangesRead(draft)));
    const waiting = selfWaitingNodes(order, needs, cuts);
    if (waiting.length === 0) return numbered(plan, order, needs);
    for (const { id } of waiting) cuts.add(id);
  }
}

/**
 * The usual reason for a cut: a side input is made from the node's own input. Finding these at once spares an
 * iterative job one drafting of all its stages for each iteration.
 */
function feedsOwnSideInput(plan: Plan, node: PlanNode): boolean {
  const [input] = node.inputs;
  const sides = viewsOf(node).map((view) => plan.views[view].input);
  // A collection is made only from those with lower ids, dead letters aside.
  return postOrder(sides, (at) => (at > input && makerOf(plan, at)?.inputs) || []).includes(input);
}

function draftStages(plan: Plan, cuts: ReadonlySet<NodeId>): Draft[] {
  const consumers = consumersByCollection(plan, cuts);
  const reach = (collections: readonly CollectionId[]): Member[] => membersReached(collections, consumers);
  return plan.nodes.flatMap((node): Draft[] => {
    const drafts: Draft[] = [];
    if (cuts.has(node.id)) {
      const first = memberFor(node, 0);
      drafts.push({ root: { kind: 'stored', node }, members: [first, ...reach(allOutputs(first))] });
    }
    if (node.kind === 'read') drafts.push({ root: { kind: 'read', node }, members: reach(allOutputs(node)) });
    if (isShuffle(node)) drafts.push({ root: { kind: 'group', node }, members: reach(node.outputs) });
    if (node.kind === 'combine') drafts.push({ root: { kind: 'merge', node }, members: reach(node.outputs) });
    return drafts;
  });
}

/** Depth first, reversed: feeders come before those they feed, and branches in the order they were written. */
function membersReached(starts: readonly CollectionId[], consumers: MultiMap<CollectionId, Member>): Member[] {
  const next = (at: CollectionId | Member): (CollectionId | Member)[] =>
    typeof at === 'number' ? consumers.get(at).toReversed() : allOutputs(at).reverse();
  return postOrder(starts.toReversed(), next)
    .filter((at) => typeof at !== 'number')
    .reverse();
}

function needsAmong(drafts: readonly Draft[]): Needs {
  const producers = MultiMap.of(drafts.keys(), (at) =>
    drafts[at].members.flatMap((member) => ('exchange' in member ? member.exchange : [])),
  );
  return (wanted) =>
    [...new Set(wanted.flatMap((exchange) => producers.get(exchange)))].sort((a, b) => a - b).map((at) => drafts[at]);
}

/** One node to cut in each ring of stages that wait for each other. `order` has stages after those that they need. */
function selfWaitingNodes(order: readonly Draft[], needs: Needs, cuts: ReadonlySet<NodeId>): PlanNode[] {
  const dependents = MultiMap.of(order, (draft) => needs(exchangesRead(draft)));
  const seen = new Set<Draft>();
  return order.toReversed().flatMap((start) => {
    // Kosaraju's algorithm: walked in this order, the reversed edges reach just the ring that `start` is in.
    const ring = new Set(postOrder([start], (draft) => dependents.get(draft), seen));
    const waitsForRing = (node: PlanNode): boolean =>
      !cuts.has(node.id) && needs(viewsOf(node).map(exchanges.view)).some((draft) => ring.has(draft));
    const inPlanOrder = [...ring].sort((a, b) => a.root.node.id - b.root.node.id);
    return inPlanOrder.flatMap(memberNodes).find(waitsForRing) ?? [];
  });
}

function numbered(plan: Plan, order: readonly Draft[], needs: Needs): Stage[] {
  const ids = new Map(order.map((draft, id) => [draft, id]));
  return order.map((draft, id) => ({
    ...draft,
    id,
    views: viewsUsed(draft),
    needs: needs(exchangesRead(draft)).map((earlier) => ids.get(earlier)!),
    unbounded: isUnbounded(plan, draft.root.node),
    keepsState: draft.root.kind !== 'stored' && keepsState(plan, draft.root.node),
  }));
}

function exchangesRead(draft: Draft): ExchangeId[] {
  return [...rootExchanges(draft.root), ...viewsUsed(draft).map(exchanges.view)];
}

function viewsUsed(draft: Draft): number[] {
  return [...new Set([draft.root.node, ...memberNodes(draft)].flatMap(viewsOf))];
}

function memberNodes({ members }: Draft): PlanNode[] {
  return members.flatMap((member) => ('node' in member ? [member.node] : []));
}

/** What a node does in the stage that pushes to its input `port`. */
function memberFor(node: PlanNode, port: number): Member {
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
function consumersByCollection(plan: Plan, cuts: ReadonlySet<NodeId>): MultiMap<CollectionId, Member> {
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
