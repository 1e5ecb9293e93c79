import { stepName } from '../../plan/step-name';
import type { CompiledPlan, Stage } from '../stage';
import { planReader } from './reader-plan';

/** One line for each rewrite of a reader that is switched on: what it does there, or what stands in its way. */
export function explainReader(compiled: CompiledPlan, stage: Stage): string[] {
  const reader = planReader(compiled, stage);
  if (!reader) return [];
  const { gate, pruning, declined } = reader;
  const lines = Object.entries(declined).flatMap(([name, reason]) => (reason ? `${name} not applied: ${reason}` : []));
  if (gate) {
    const steps = gate.filters.map(({ node }) => stepName(compiled.plan, node.step)).join(', ');
    lines.push(`filter-first: lets the reader skip rows that fail ${steps}, judged on ${listOf(gate.fields)}`);
  }
  if (pruning) lines.push(`prune-fields: builds rows with ${listOf(pruning.fields)}`);
  return lines.sort();
}

function listOf(fields: readonly string[]): string {
  return fields.join(', ') || 'no fields';
}
