import { storedKind, type Plan, type PlanNode, type ShuffleNode } from '../plan/nodes';
import { stepName } from '../plan/step-name';

/**
 * One line for each node, equal in two processes exactly when they built the same plan. It leaves out the text of
 * functions and line numbers, which differ between transpilers. A composite is named after its function, so the
 * names of steps are left out too where one of the two may be minified.
 */
export function outline(plan: Plan, withNames = true): string[] {
  const coders = plan.coders.get().length;
  const views = plan.views.map(({ form, input }) => `${form} of ${input}`);
  return [
    ...plan.nodes.map(
      (node) =>
        `${withNames ? stepName(plan, node.step) : `step ${node.step}`}: ${storedKind(node).kind} ${detail(node)} ` +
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
    case 'redistribute':
    case 'keyedState':
    case 'awaitSides':
      return shuffleDetail(node);
    case 'flatten':
      return '';
  }
}

function shuffleDetail(node: ShuffleNode): string {
  if (node.kind === 'groupByKey') return JSON.stringify([node.coGroup, node.required, node.ordinals]);
  const awaits = node.kind === 'awaitSides' ? node.awaits : undefined;
  const state = node.kind === 'keyedState' ? node.state : undefined;
  const layout = state && [Object.entries(state.slots).map(([name, { kind }]) => [name, kind]), state.timers];
  return JSON.stringify([awaits !== undefined, null, null]) + ifAny(storedKind(node).role, awaits, layout);
}

function ifAny(...details: unknown[]): string {
  return details.some((detail) => detail !== undefined) ? ` ${JSON.stringify(details)}` : '';
}
