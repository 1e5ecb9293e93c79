import type { CollectionId } from '../../plan/nodes';
import { viewsOf } from '../members';
import type { CompiledPlan } from '../stage';
import { FieldLedger } from './field-ledger';
import { flowThrough, MAP_FIRST } from './node-flow';
import type { Shape } from './shape';

export interface RowTrace {
  readonly ledger: FieldLedger;
  readonly shapes: ReadonlyMap<CollectionId, Shape>;
}

/** Follows the rows of all readers through the plan, in which every node comes after those that make its inputs. */
export function traceRows({ plan, stages }: CompiledPlan): RowTrace {
  const ledger = new FieldLedger(plan);
  const shapes = new Map<CollectionId, Shape>();
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => shapes.get(input));
    const isReader = node.kind === 'read' && node.source.get().rowFields !== undefined;
    const shape: Shape = isReader ? { kind: 'row', readers: [node.id] } : flowThrough(node, inputs, ledger);
    for (const output of node.outputs) {
      shapes.set(output, shape);
      if (plan.collections[output].coder) ledger.expose(node.step, shape, `has a custom coder; ${MAP_FIRST}`);
    }
  }
  for (const view of plan.nodes.flatMap(viewsOf)) {
    const { step, input } = plan.views[view];
    ledger.expose(step, shapes.get(input), `keeps whole rows as a side input; ${MAP_FIRST}`);
  }
  for (const { kind, node } of stages.map(({ root }) => root)) {
    if (kind === 'stored') ledger.expose(node.step, shapes.get(node.inputs[0]), `waits on stored rows; ${MAP_FIRST}`);
  }
  return { ledger, shapes };
}
