import type { CollectionId, Plan, ReadNode } from '../../plan/nodes';
import type { Rewrite } from '../rewrites';
import type { CompiledPlan, Member, Stage } from '../stage';
import { planGate, type Gate } from './filter-first';
import { traceRows, type RowTrace } from './prune-fields';
import type { Shape } from './shape';

/** The work that one reader may leave out. */
export interface ReaderPlan {
  readonly node: ReadNode;
  readonly gate?: Gate;
  readonly pruning?: { readonly fields: readonly string[]; readonly shapes: ReadonlyMap<CollectionId, Shape> };
  /** Why a rewrite that is switched on does not apply. */
  readonly declined: Readonly<Partial<Record<Rewrite, string>>>;
}

const traces = new WeakMap<CompiledPlan, RowTrace>();

/** Reads the callbacks that follow a reader. Only workers and `explain` ask, so a driver never loads the parser. */
export function planReader(compiled: CompiledPlan, { root, members }: Stage): ReaderPlan | undefined {
  if (root.kind !== 'read') return undefined;
  const { node } = root;
  const all = node.source.get().rowFields;
  if (!all) return undefined;

  const trace = compiled.rewrites.includes('prune-fields') ? traceOf(compiled) : undefined;
  const used = trace?.ledger.fieldsOf(node.id, all);
  const pruning = trace && typeof used === 'object' ? { fields: used, shapes: trace.shapes } : undefined;
  const gate = compiled.rewrites.includes('filter-first')
    ? gateFor(compiled.plan, node, members, pruning?.fields ?? all)
    : undefined;
  const declined = { 'filter-first': reasonIn(gate), 'prune-fields': reasonIn(used) };
  return { node, gate: typeof gate === 'object' ? gate : undefined, pruning, declined };
}

function gateFor(plan: Plan, node: ReadNode, members: readonly Member[], built: readonly string[]): Gate | string {
  if (!node.source.get().takesGate) return 'this kind of reader builds every row';
  return planGate(plan, node, members, built);
}

function traceOf(compiled: CompiledPlan): RowTrace {
  if (!traces.has(compiled)) traces.set(compiled, traceRows(compiled));
  return traces.get(compiled)!;
}

function reasonIn(outcome: object | string | undefined): string | undefined {
  return typeof outcome === 'string' ? outcome : undefined;
}
