import type { GroupByKeyNode, Plan, PlanNode } from '../plan/nodes';
import { stepName } from '../plan/step-name';

/**
 * One line for each node, equal in two processes exactly when they built the same plan. It leaves out the text of
 * functions and line numbers, which differ between transpilers.
 */
export function outline(plan: Plan): string[] {
  const coders = plan.coders.get().length;
  const views = plan.views.map(({ form, input }) => `${form} of ${input}`);
  return [
    ...plan.nodes.map(
      (node) =>
        `${stepName(plan, node.step)}: ${node.kind} ${detail(node)} ` +
        JSON.stringify([node.inputs, node.outputs, node.sides, node.deadLetters]),
    ),
    `${coders} coders; side inputs: ${views.join(', ')}`,
  ];
}

function detail(node: PlanNode): string {
  switch (node.kind) {
    case 'read':
      return node.source.get().address;
    case 'write':
      return node.sink.get().address;
    case 'parDo':
      return node.fn.get().form + ifAny(node.window, node.timestamps, node.awaitedSides);
    case 'combine':
      return node.by;
    case 'collect':
      return node.name;
    case 'groupByKey':
      return (
        JSON.stringify([node.coGroup, node.required, node.ordinals]) + ifAny(node.role, node.awaits, stateOf(node))
      );
    case 'flatten':
      return '';
  }
}

function stateOf({ state }: GroupByKeyNode): unknown {
  return state && [Object.entries(state.slots).map(([name, { kind }]) => [name, kind]), state.timers];
}

function ifAny(...details: unknown[]): string {
  return details.some((detail) => detail !== undefined) ? ` ${JSON.stringify(details)}` : '';
}
