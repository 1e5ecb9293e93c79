import { format } from 'node:util';
import { blame, describeError, faultWithoutData, type FailureReport } from '../../engine/failure';
import type { EngineHost } from '../../engine/job-scope';
import { currentStep } from '../../engine/running-step';
import type { Plan } from '../../plan/nodes';
import { stepName } from '../../plan/step-name';
import type { Notice, Sender, Sent } from './protocol';

/** Messages arrive in order, so the answer to one log line stands for those before it. */
const LOGS_PER_ANSWER = 64;
const MOST_UNANSWERED_LOGS = 256;
const LEVELS = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' } as const;
const UNCAUGHT_HINT = 'Nothing caught this error. Look for a promise that is not awaited, or a callback that throws.';

/** A worker's end of the protocol. `Extra` is what its runner has it say besides notices. */
export class DriverLink<Extra = never> {
  readonly #send: (message: Sent<Notice | Extra>) => void;
  readonly #answers = new Map<number, (id: number) => void>();
  #messages = 0;
  #logs = 0;
  #logsUnderWay = 0;
  #lastLog: Promise<unknown> = Promise.resolve();

  constructor(send: (message: Sent<Notice | Extra>) => void) {
    this.#send = send;
  }

  tell(message: Notice | Extra, from?: Sender): void {
    this.#send({ ...message, from });
  }

  /** Resolves with the message's id, once the driver has answered. */
  ask(message: Notice | Extra, from?: Sender): Promise<number> {
    const id = this.#messages++;
    this.#send({ ...message, id, from });
    return new Promise((resolve) => this.#answers.set(id, resolve));
  }

  answered(id: number): void {
    this.#answers.get(id)?.(id);
    this.#answers.delete(id);
  }

  /** Sends what the user's code prints through `console`, with the name of the step that is running. */
  captureConsole(now: () => { readonly plan?: Plan; readonly id?: Sender } | undefined): void {
    for (const method of Object.keys(LEVELS) as (keyof typeof LEVELS)[]) {
      globalThis.console[method] = (...values: unknown[]): void => {
        const [{ plan, id } = {}, step] = [now(), currentStep()];
        const name = plan && step !== undefined && plan.steps[step] ? stepName(plan, step) : undefined;
        const entry = { step: name, level: LEVELS[method], message: format(...values) };
        if (++this.#logs % LOGS_PER_ANSWER !== 0) return this.tell({ type: 'log', entry }, id);
        this.#logsUnderWay += LOGS_PER_ANSWER;
        this.#lastLog = this.ask({ type: 'log', entry }, id).then(() => (this.#logsUnderWay -= LOGS_PER_ANSWER));
      };
    }
  }

  /** What an engine needs of the driver. */
  services(sender: () => Sender): Required<Pick<EngineHost, 'acquire' | 'catchUp' | 'pulse'>> {
    return {
      acquire: async (node, limits): Promise<() => void> => {
        const from = sender();
        const permit = await this.ask({ type: 'acquire', node, limits }, from);
        return () => this.tell({ type: 'release', permit }, from);
      },
      catchUp: () => (this.#logsUnderWay > MOST_UNANSWERED_LOGS ? this.#lastLog.then(() => undefined) : undefined),
      pulse: (statistics) => this.tell({ type: 'pulse', statistics }, sender()),
    };
  }
}

/** Blames the step that ran last, if a plan has been built. */
export function reportUncaught(thrown: unknown, plan: Plan | undefined): FailureReport {
  const { step, cause } = blame(plan && currentStep(), thrown);
  const error = describeError(cause, plan);
  const withoutData = faultWithoutData(cause, plan);
  return { step: plan && step, error: { ...error, hint: error.hint ?? UNCAUGHT_HINT }, withoutData };
}
