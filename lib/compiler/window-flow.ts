import type { CollectionId, CombineNode, NodeId, ParDoNode, Plan, PlanNode, ViewId } from '../plan/nodes';
import { readersOf, sideReadersOf } from '../plan/plan-index';
import { hasRetractions, keepsState, windowingOf } from '../plan/timing';
import { merges, type Windowing } from '../plan/windowing';
import { summarize } from './optimizer/callbacks/summarize';
import type { CompiledPlan } from './stage';

/** The nodes whose watermark says what is too late for a `window`: the first with state that it feeds, or itself. */
export function expiryNodes(plan: Plan, window: ParDoNode): NodeId[] {
  const first = inWindowsOf(plan, window, (node) => keepsState(plan, node)).filter((node) => keepsState(plan, node));
  return (first.length > 0 ? first : [window]).map(({ id }) => id);
}

/** The steps further on that drop what is too late for the same windows. */
export function laterGroupings(plan: Plan, window: ParDoNode): PlanNode[] {
  if (window.window!.shape.kind === 'global') return [];
  const first = expiryNodes(plan, window);
  return inWindowsOf(plan, window, () => false).filter(
    (node) => keepsState(plan, node) && node.kind !== 'awaitSides' && !first.includes(node.id),
  );
}

function inWindowsOf(plan: Plan, window: ParDoNode, stopsAt: (node: PlanNode) => boolean): PlanNode[] {
  const reached = new Set(readersOf(plan, window.outputs[0]));
  for (const node of reached) {
    if (stopsAt(node) || (node.kind === 'parDo' && node.window)) continue;
    for (const output of node.outputs) readersOf(plan, output).forEach((reader) => reached.add(reader));
  }
  return [...reached];
}

/** Whether a grouping must be told more of each value than its key and window. */
export function takesContributions(plan: Plan, node: PlanNode): boolean {
  const windowing = windowingOf(plan, node.inputs[0]);
  return merges(windowing) || windowing.timestamps !== undefined || hasRetractions(plan, node.inputs);
}

export type KeptInputs = 'values' | 'accumulators';

/**
 * Set for a combine that cannot fold its inputs as they come. One that gets retractions keeps an accumulator of each,
 * to take it out again. One in merging windows keeps the values, until it knows which window of a side input they see.
 */
export function keptInputs(plan: Plan, node: CombineNode): KeptInputs | undefined {
  if (hasRetractions(plan, node.inputs)) return 'accumulators';
  const isWindowed = (view: ViewId): boolean => windowingOf(plan, plan.views[view].input).shape.kind !== 'global';
  return merges(windowingOf(plan, node.inputs[0])) && Object.values(node.sides ?? {}).some(isWindowed)
    ? 'values'
    : undefined;
}

export const MOST_WINDOWS_TOGETHER = 64;

/**
 * Whether a key's sliding windows are stored as one, since an element changes most of them anyway. Checkpoints depend
 * on this, so no rewrite may.
 */
export function storesWindowsTogether(plan: Plan, node: PlanNode): boolean {
  if (node.kind !== 'combine' || !keepsState(plan, node) || keptInputs(plan, node)) return false;
  return fitTogether(windowingOf(plan, node.inputs[0]));
}

export function fitTogether({ shape, latenessMs }: Windowing): boolean {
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
      else if (node.kind === 'combine' && !node.fn.get().seesContext && !keptInputs(plan, node)) combines.push(node);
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
