import type { CollectionId, ParDoNode, Plan } from '../plan/nodes';
import { allOutputs, type Stage } from './stage';

/** What is known about the elements of a stage's collections. */
export interface Lineage {
  /** Collections whose elements may contain a view of the engine's data: a group, a side input, or a bag or map of state. */
  readonly withGroups: ReadonlySet<CollectionId>;
  /** Collections whose elements may be pushed after the reader has moved on from the record that they came from. */
  readonly delayed: ReadonlySet<CollectionId>;
}

export function traceLineage(plan: Plan, { root, members }: Stage): Lineage {
  const withGroups = new Set(
    root.kind === 'group' && ['groupByKey', 'redistribute'].includes(root.node.kind) ? root.node.outputs : [],
  );
  const delayed = new Set<CollectionId>();
  for (const member of members) {
    const node = member.kind === 'parDo' ? member.node : undefined;
    if ((withGroups.has(member.input) && !node?.holds && !node?.dropsGroups) || (node && seesViews(plan, node))) {
      member.outputs.forEach((output) => withGroups.add(output));
    }
    if (delayed.has(member.input) || node?.holds) allOutputs(member).forEach((output) => delayed.add(output));
  }
  return { withGroups, delayed };
}

function seesViews(plan: Plan, { fn, hasState, sides, awaitedSides }: ParDoNode): boolean {
  const forms = Object.values({ ...sides, ...awaitedSides }).map((view) => plan.views[view].form);
  const element = fn.get();
  const isBuiltIn = element.form !== 'doFn' && element.flow !== undefined;
  return hasState === true || (!isBuiltIn && forms.some((form) => form !== 'singleton' && form !== 'list'));
}
