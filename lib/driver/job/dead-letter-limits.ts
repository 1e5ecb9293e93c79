import { JobError } from '../../base/errors';
import type { Plan } from '../../plan/nodes';
import { stepName, stepTitle } from '../../plan/step-name';
import type { Ledger } from './ledger';

/** Counts each step's dead letters, and fails the job if one step made more than its collection allows. */
export function countDeadLetters(plan: Plan, ledger: Pick<Ledger, 'tally'>): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { id, step, deadLetters } of plan.nodes) {
    if (deadLetters === undefined) continue;
    const { seen, failed } = ledger.tally(id);
    if (failed === 0) continue;
    const { maxShare } = plan.collections[deadLetters].deadLetters!;
    const name = stepName(plan, step);
    if (failed / seen > maxShare) {
      throw new JobError(
        `Step ${stepTitle(plan, step)} failed on ${failed} of ${seen} elements, more than its maxShare of ${maxShare}.\n` +
          'Nothing was written. To see the dead letters, run the job without the limit.',
        { step: name, location: plan.steps[step].site.location },
      );
    }
    counts.set(name, (counts.get(name) ?? 0) + failed);
  }
  return Object.fromEntries(counts);
}
