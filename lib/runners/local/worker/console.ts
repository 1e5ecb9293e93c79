import { format } from 'node:util';
import { currentStep } from '../../../engine/running-step';
import type { Plan } from '../../../plan/nodes';
import { stepName } from '../../../plan/step-name';
import type { LogEntry } from '../../../driver/result';

const LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;

/** Hands what the user's code prints through `console` to `log`, with the step of `planNow` that is running. */
export function captureConsole(planNow: () => Plan | undefined, log: (entry: LogEntry) => void): void {
  for (const method of Object.keys(LEVELS) as (keyof typeof LEVELS)[]) {
    globalThis.console[method] = (...values: unknown[]): void => {
      const [plan, step] = [planNow(), currentStep()];
      const name = plan && step !== undefined && plan.steps[step] ? stepName(plan, step) : undefined;
      log({ step: name, level: LEVELS[method], message: format(...values) });
    };
  }
}
