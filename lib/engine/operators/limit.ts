import type { Wait } from '../../plan/wait';
import type { Operator, Wiring } from './operator';

/** Counts what a `take` has been given, so that its task, and the driver, can stop once there is enough. */
export function limitOperator(limit: number, { next: [next], attempt, stamps }: Wiring): Operator {
  return {
    push(element): Wait {
      const { result, stopReading } = attempt();
      result.taken = (result.taken ?? 0) + 1;
      if (result.taken >= limit) stopReading?.();
      stamps?.output.load(stamps.input);
      return next(element);
    },
  };
}
