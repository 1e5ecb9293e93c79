import type { CollectionId, CombineNode, NodeId, ParDoNode, Plan, PlanNode } from '../plan/nodes';
import { readersOf, sideReadersOf } from '../plan/plan-index';
import { keepsState, windowingOf } from '../plan/timing';
import { summarize } from './optimizer/callbacks/summarize';
import type { CompiledPlan } from './stage';

/** The nodes whose watermark says what is too late for a `window`: the first with state that it feeds, or itself. */
export function expiryNodes(plan: Plan, window: ParDoNode): NodeId[] {
  const reached = new Set(readersOf(plan, window.outputs[0]));
  for (const node of reached) {
    if (keepsState(plan, node) || (node.kind === 'parDo' && node.window)) continue;
    for (const output of node.outputs) readersOf(plan, output).forEach((reader) => reached.add(reader));
  }
  const stateful = [...reached].filter((node) => keepsState(plan, node));
  return (stateful.length > 0 ? stateful : [window]).map(({ id }) => id);
}

const MOST_WINDOWS_TOGETHER = 64;

/**
 * Whether a key's sliding windows are stored as one, since an element changes most of them anyway. Checkpoints depend
 * on this, so no rewrite may.
 */
export function storesWindowsTogether(plan: Plan, node: PlanNode): boolean {
  if (node.kind !== 'combine' || !keepsState(plan, node)) return false;
  const { shape, latenessMs } = windowingOf(plan, node.inputs[0]);
  return shape.kind === 'sliding' && shape.size + latenessMs <= MOST_WINDOWS_TOGETHER * shape.every;
}

const sliced = new WeakMap<CompiledPlan, Map<CombineNode, ParDoNode>>();

/**
 * The combines that can fold each element once, however many sliding windows it is in, each with its `window`. That
 * takes that nothing between the two can tell which window it is in.
 */
export function slicedCombines(compiled: CompiledPlan): ReadonlyMap<CombineNode, ParDoNode> {
  if (!sliced.has(compiled)) {
    const { plan, rewrites } = compiled;
    const found = new Map<CombineNode, ParDoNode>();
    for (const node of rewrites.includes('precombine') ? plan.nodes : []) {
      if (node.kind !== 'parDo' || node.window?.shape.kind !== 'sliding') continue;
      for (const combine of combinesFedBy(plan, node.outputs[0]) ?? []) found.set(combine, node);
    }
    sliced.set(compiled, found);
  }
  return sliced.get(compiled)!;
}

function combinesFedBy(plan: Plan, collection: CollectionId): CombineNode[] | undefined {
  const combines: CombineNode[] = [];
  const inputs = [collection];
  for (const input of inputs) {
    const readers = readersOf(plan, input);
    if (readers.length === 0 || sideReadersOf(plan, input).length > 0) return undefined;
    for (const node of readers) {
      if (node.deadLetters !== undefined || node.sides) return undefined;
      if (node.kind === 'parDo' && isBlind(node)) inputs.push(node.outputs[0]);
      else if (node.kind === 'combine' && !node.fn.get().seesContext) combines.push(node);
      else return undefined;
    }
  }
  return combines;
}

function isBlind(node: ParDoNode): boolean {
  const fn = node.fn.get();
  if (fn.form === 'doFn' || fn.form === 'operator' || fn.form === 'tap') return false;
  return fn.callback.length < 2 && summarize(fn.callback, 1).uses.length === 0;
}
