import type { CollectionId, ReadNode } from '../../plan/nodes';
import { Field, type Fields } from '../../schema/field';
import { viewsOf } from '../fuse';
import type { CompiledPlan } from '../stage';
import { FieldLedger, type UsedFields } from './field-ledger';
import { flowThrough, MAP_FIRST } from './node-flow';
import type { Shape } from './shape';

/** The fields that one reader may leave out: all but the `used`. */
export interface Pruning {
  readonly used: UsedFields;
  readonly shapes: ReadonlyMap<CollectionId, Shape>;
}

interface RowTrace {
  readonly ledger: FieldLedger;
  readonly shapes: Pruning['shapes'];
}

const traces = new WeakMap<CompiledPlan, RowTrace>();

/** Text says why a reader must give every field. Nothing comes back where the rewrite has no bearing. */
export function planPruning(compiled: CompiledPlan, reader: ReadNode): Pruning | string | undefined {
  if (!compiled.rewrites.includes('prune-fields') || !givesRows(reader)) return undefined;
  if (!traces.has(compiled)) traces.set(compiled, traceRows(compiled));
  const { ledger, shapes } = traces.get(compiled)!;
  const used = ledger.fieldsOf(reader.id);
  if (typeof used === 'string') return used;
  const isWhole = reader.source.get().rowFields?.every((name) => used.get(name) === true);
  return isWhole ? 'every field is used' : { used, shapes };
}

export function prune(fields: Fields, used: UsedFields): Fields {
  const kept = Object.entries(fields).flatMap(([name, field]) => {
    const inside = used.get(name);
    if (inside === undefined) return [];
    if (inside === true || field.type.kind !== 'row') return [[name, field]];
    return [
      [name, new Field({ kind: 'row', fields: prune(field.type.fields, inside) }, field.isNullable, field.column)],
    ];
  });
  return Object.fromEntries(kept);
}

function givesRows(reader: ReadNode): boolean {
  const source = reader.source.get();
  // A stream's reader cannot read a row again in order to show it whole.
  return !source.unbounded && (source.rowFields !== undefined || source.givesBatches === true);
}

/** Follows the rows of all readers through the plan, in which every node comes after those that make its inputs. */
function traceRows({ plan, stages }: CompiledPlan): RowTrace {
  const ledger = new FieldLedger(plan);
  const shapes = new Map<CollectionId, Shape>();
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => shapes.get(input));
    const isReader = node.kind === 'read' && givesRows(node);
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
