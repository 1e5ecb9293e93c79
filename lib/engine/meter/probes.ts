import { generate } from '../../base/generate';
import type { Push } from '../../plan/element-fn';
import type { StepId } from '../../plan/nodes';
import type { Wait } from '../../plan/wait';
import { stepNow } from '../running-step';
import type { RecordCounter } from './statistics';

/** What a probe between two steps does for each element. Each part costs a few instructions, so most have one. */
export interface ProbeSpec {
  readonly counter?: RecordCounter;
  /** Counts down to a call of `ring`, which is how a task that never yields still shows signs of life. */
  readonly alarm?: { readonly countdown: Int32Array; readonly ring: () => void };
  /** The step that the time goes to from now on. */
  readonly entering?: StepId;
  /** The step that it goes to when the call has returned, unless that is with a promise. */
  readonly returningTo?: StepId;
}

/** The element goes nowhere but to `next`, so V8 can still do without the pairs and rows that it did not allocate. */
export function probeTemplate({ counter, alarm, entering, returningTo }: ProbeSpec): string {
  return `
function probe(element) {
  ${counter ? 'counter[0]++;' : ''}
  ${alarm ? 'if (--countdown[0] === 0) ring();' : ''}
  ${entering === undefined ? '' : 'stepNow[0] = entering;'}
  const result = next(element);
  ${returningTo === undefined ? '' : "if (typeof result !== 'object') stepNow[0] = returningTo;"}
  return result;
}`;
}

export function probed(next: Push, spec: ProbeSpec, specialize: boolean): Push {
  const { counter, alarm, entering, returningTo } = spec;

  function probe(element: unknown): Wait {
    if (counter) counter[0]++;
    if (alarm && --alarm.countdown[0] === 0) alarm.ring();
    if (entering !== undefined) stepNow[0] = entering;
    const result = next(element);
    if (returningTo !== undefined && typeof result !== 'object') stepNow[0] = returningTo;
    return result;
  }

  const bindings = { ...alarm, counter, entering, returningTo, next, stepNow };
  return (specialize && generate<Push>(probeTemplate(spec), bindings)) || probe;
}
