import { blame, describeError, type FailureReport } from '../../../engine/failure';
import { currentStep } from '../../../engine/running-step';
import type { Plan } from '../../../plan/nodes';

const HINT = 'Nothing caught this error. Look for a promise that is not awaited, or a callback that throws.';

/** Blames the step that ran last, if a plan has been built. */
export function reportUncaught(thrown: unknown, plan: Plan | undefined): FailureReport {
  const { step, cause } = blame(plan && currentStep(), thrown);
  const error = describeError(cause, plan);
  return { step: plan && step, error: { ...error, hint: error.hint ?? HINT } };
}
