import type { Push } from '../../plan/element-fn';
import type { StepId } from '../../plan/nodes';
import { generate } from '../operators/generate';
import { stepNow } from '../running-step';
import type { RecordCounter } from './statistics';

// What a measured stage has between its steps. None hands the element to anything but the next step, so V8 can still
// do without the pairs and rows that it would not have allocated.

const LEAVING = `(element) => {
  counter[0]++;
  const wait = next(element);
  if (wait === undefined) stepNow[0] = step;
  return wait;
}`;

const ENTERING = '(element) => { stepNow[0] = step; return next(element); }';

const FROM_ROOT = `(element) => {
  if (--alarm[0] === 0) ring();
  const result = next(element);
  if (typeof result !== 'object') stepNow[0] = step;
  return result;
}`;

/** Counts what a step gives, and charges the time after each element to that step again. */
export function leaving(step: StepId, counter: RecordCounter, next: Push, specialize: boolean): Push {
  const plain: Push = (element) => {
    counter[0]++;
    const wait = next(element);
    if (wait === undefined) stepNow[0] = step;
    return wait;
  };
  return (specialize && generate<Push>(LEAVING, { counter, next, stepNow, step })) || plain;
}

/** For a member that calls no user code, and so does not say that it is running. */
export function entering(step: StepId, next: Push, specialize: boolean): Push {
  const plain: Push = (element) => {
    stepNow[0] = step;
    return next(element);
  };
  return (specialize && generate<Push>(ENTERING, { next, stepNow, step })) || plain;
}

/** Calls `ring` when `alarm` has counted down, which is how a task that never yields still shows signs of life. */
export function fromRoot<Element, Result>(
  step: StepId,
  { alarm, ring }: { readonly alarm: Int32Array; readonly ring: () => void },
  next: (element: Element) => Result,
  specialize: boolean,
): (element: Element) => Result {
  const plain = (element: Element): Result => {
    if (--alarm[0] === 0) ring();
    const result = next(element);
    if (typeof result !== 'object') stepNow[0] = step;
    return result;
  };
  return (specialize && generate<typeof plain>(FROM_ROOT, { alarm, ring, next, stepNow, step })) || plain;
}
