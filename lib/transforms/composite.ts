import type { PlanBuilder } from '../plan/plan-builder';
import { Arguments } from './arguments';
import { readDeadLetters } from './step-builder';

export function applyComposite(builder: PlanBuilder, input: unknown, composite: unknown, options: unknown): unknown {
  const check = new Arguments('apply');
  const expand = check.syncCallback(composite, 'the composite');
  const given = check.options(options, ['name', 'deadLetters']);
  const name = check.name(given.name ?? (expand.name || 'apply'), 'name');
  const deadLetters = readDeadLetters(builder, check, given.deadLetters);
  return builder.inScope({ name, deadLetters }, () => expand(input));
}
