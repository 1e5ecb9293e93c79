import { isShuffle, type CollectionId, type NodeId, type Plan, type PlanNode } from '../plan/nodes';
import { isUnbounded, keepsState } from '../plan/timing';
import { consumersByCollection, memberFor, viewsOf } from './members';
import { allOutputs, exchanges, rootExchanges, type ExchangeId, type Member, type Stage } from './stage';

type Draft = Pick<Stage, 'root' | 'members'>;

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
  const cuts = new Set<NodeId>();
  for (;;) {
    const drafts = draftStages(plan, cuts);
    const waiting = findSelfWaitingNode(drafts, cuts);
    if (!waiting) return inRunningOrder(plan, drafts);
    cuts.add(waiting.id);
  }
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
function membersReached(starts: readonly CollectionId[], consumers: ReadonlyMap<CollectionId, Member[]>): Member[] {
  const seen = new Set<CollectionId>();
  const finished: Member[] = [];
  const visit = (collection: CollectionId): void => {
    if (seen.has(collection)) return;
    seen.add(collection);
    for (const member of (consumers.get(collection) ?? []).toReversed()) {
      allOutputs(member).reverse().forEach(visit);
      finished.push(member);
    }
  };
  starts.toReversed().forEach(visit);
  return finished.reverse();
}

function findSelfWaitingNode(drafts: readonly Draft[], cuts: ReadonlySet<NodeId>): PlanNode | undefined {
  for (const draft of drafts) {
    for (const node of memberNodes(draft)) {
      if (cuts.has(node.id)) continue;
      const awaited = new Set(producersOf(viewsOf(node).map(exchanges.view), drafts));
      for (const stage of awaited) needsOf(stage, drafts).forEach((earlier) => awaited.add(earlier));
      if (awaited.has(draft)) return node;
    }
  }
  return undefined;
}

function inRunningOrder(plan: Plan, drafts: readonly Draft[]): Stage[] {
  const ids = new Map<Draft, number>();
  const stages: Stage[] = [];
  const place = (draft: Draft): number => {
    if (!ids.has(draft)) {
      const needs = needsOf(draft, drafts).map(place);
      ids.set(draft, stages.length);
      const { node } = draft.root;
      const timing = {
        unbounded: isUnbounded(plan, node),
        keepsState: draft.root.kind !== 'stored' && keepsState(plan, node),
      };
      stages.push({ ...draft, id: stages.length, views: viewsUsed(draft), needs, ...timing });
    }
    return ids.get(draft)!;
  };
  drafts.forEach(place);
  return stages;
}

function needsOf(draft: Draft, drafts: readonly Draft[]): Draft[] {
  return producersOf([...rootExchanges(draft.root), ...viewsUsed(draft).map(exchanges.view)], drafts);
}

function producersOf(wanted: readonly ExchangeId[], drafts: readonly Draft[]): Draft[] {
  if (wanted.length === 0) return [];
  return drafts.filter(({ members }) => members.some((m) => 'exchange' in m && wanted.includes(m.exchange)));
}

function viewsUsed(draft: Draft): number[] {
  return [...new Set([draft.root.node, ...memberNodes(draft)].flatMap(viewsOf))];
}

function memberNodes({ members }: Draft): PlanNode[] {
  return members.flatMap((member) => ('node' in member ? [member.node] : []));
}
