import type { CollectionId } from '../plan/nodes';
import { allOutputs, type Stage } from './stage';

/** What is known about the elements of a stage's collections. */
export interface Lineage {
  /** Collections whose elements may contain a shuffle's groups, which expire when their push ends. */
  readonly withGroups: ReadonlySet<CollectionId>;
  /** Collections whose elements may be pushed after the reader has moved on from the record that they came from. */
  readonly delayed: ReadonlySet<CollectionId>;
  /** Collections in which several elements may hold one object, as when a step makes many from one. */
  readonly overlapping: ReadonlySet<CollectionId>;
}

export function traceLineage({ root, members }: Stage): Lineage {
  const withGroups = new Set(
    root.kind === 'group' && ['groupByKey', 'redistribute'].includes(root.node.kind) ? root.node.outputs : [],
  );
  const delayed = new Set<CollectionId>();
  const overlapping = new Set<CollectionId>();
  for (const member of members) {
    const node = member.kind === 'parDo' ? member.node : undefined;
    if (withGroups.has(member.input) && !node?.holds && !node?.dropsGroups) {
      member.outputs.forEach((output) => withGroups.add(output));
    }
    if (delayed.has(member.input) || node?.holds) allOutputs(member).forEach((output) => delayed.add(output));
    const form = node?.fn.get().form;
    if (overlapping.has(member.input) || form === 'flatMap' || form === 'doFn') {
      member.outputs.forEach((output) => overlapping.add(output));
    }
  }
  return { withGroups, delayed, overlapping };
}
