import { postOrder } from '../../base/graph';
import type { CompiledPlan, Stage } from '../../compiler/stage';
import type { NodeId, Plan, ViewId } from '../../plan/nodes';

/** The sinks that must have committed before these side inputs count as complete. */
export function awaitedSinks(plan: Plan, views: readonly ViewId[]): NodeId[] {
  const steps = new Set(views.flatMap((view) => plan.views[view].awaited?.sink ?? []));
  return steps.size === 0
    ? []
    : plan.nodes.flatMap(({ kind, step, id }) => (kind === 'write' && steps.has(step) ? id : []));
}

/** The stages that write to a sink, and all that those need. */
export function stagesBehind({ stages }: CompiledPlan, sink: NodeId): Stage[] {
  const writers = stages.filter(({ members }) =>
    members.some((member) => member.kind === 'write' && member.node.id === sink),
  );
  return postOrder(writers, ({ needs }) => needs.map((id) => stages[id]));
}
