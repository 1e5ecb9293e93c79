import type { CompiledPlan, Stage } from '../stage';
import type { UsedFields } from './field-ledger';
import { planPruning } from './prune-fields';

/** One line for each rewrite of a reader that is switched on: what it does there, or what stands in its way. */
export function explainReader(compiled: CompiledPlan, { root }: Stage): string[] {
  const pruning = root.kind === 'read' ? planPruning(compiled, root.node) : undefined;
  if (typeof pruning !== 'object') return pruning ? [`prune-fields not applied: ${pruning}`] : [];
  return [`prune-fields: reads ${pathsIn(pruning.used).join(', ') || 'no fields'}`];
}

function pathsIn(used: UsedFields): string[] {
  return [...used.keys()];
}
