import type { Plan, StepId } from './nodes';
import { redact } from './redact';

/** The step's name after those of the composites around it: `clean/parse`. */
export function stepName(plan: Plan, step: StepId): string {
  const { scope, name } = plan.steps[step];
  return redact([...scope, name].join('/'), plan);
}

/** As errors show it: `"parse" (movies.ts:21)`. */
export function stepTitle(plan: Plan, step: StepId): string {
  const { location } = plan.steps[step].site;
  return `"${stepName(plan, step)}"${location ? ` (${location})` : ''}`;
}
