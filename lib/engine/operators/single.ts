import type { CallbackFn, Push, SingleForm } from '../../plan/element-fn';
import { isThenable, type Wait } from '../../plan/wait';
import { running } from '../running-step';
import { generate } from '../../base/generate';
import type { Operator, Wiring } from './operator';
import { isPair, notAPair, type Pair } from './pairs';

interface Form {
  readonly deliver: (next: Push, element: unknown, result: unknown) => Wait;
  /** The same as an expression. */
  readonly source: string;
}

const FORMS: Readonly<Record<SingleForm, Form>> = {
  map: { deliver: (next, _, result) => next(result), source: 'next(result)' },
  filter: {
    deliver: (next, element, result) => (result ? next(element) : undefined),
    source: 'result ? next(element) : undefined',
  },
  tap: { deliver: (next, element) => next(element), source: 'next(element)' },
  keyBy: { deliver: (next, element, result) => next([result, element]), source: 'next([result, element])' },
  mapValues: {
    deliver: (next, element, result) => next([(element as Pair)[0], result]),
    source: 'next([element[0], result])',
  },
};

export function singleTemplate(form: SingleForm): string {
  const onPairs = form === 'mapValues';
  return `
function push(element) {
  ${onPairs ? 'if (!isPair(element)) return fail(element, notAPair());' : ''}
  let result;
  running.step = step;
  try {
    result = callback(${onPairs ? 'element[1]' : 'element'}, context);
  } catch (error) {
    return fail(element, error);
  }
  if (typeof result === 'object' && result !== null && typeof result.then === 'function') return later(element, result);
  return ${FORMS[form].source};
}`;
}

/** A step whose callback gives one result for each element. */
export function singleOperator(form: SingleForm, fn: CallbackFn, wiring: Wiring): Operator {
  const { step, context, fail } = wiring;
  const [next] = wiring.next;
  const { deliver } = FORMS[form];
  const callback = fn.callback as (element: unknown, context: unknown) => unknown;

  async function later(element: unknown, promise: PromiseLike<unknown>): Promise<void> {
    let result: unknown;
    try {
      result = await promise;
    } catch (error) {
      return fail(element, error);
    }
    context.signal.throwIfAborted();
    return deliver(next, element, result);
  }

  function push(element: unknown): Wait {
    if (form === 'mapValues' && !isPair(element)) return fail(element, notAPair());
    let result: unknown;
    running.step = step;
    try {
      result = callback(form === 'mapValues' ? (element as Pair)[1] : element, context);
    } catch (error) {
      return fail(element, error);
    }
    return isThenable(result) ? later(element, result) : deliver(next, element, result);
  }

  const bindings = { callback, context, next, fail, later, running, step, isPair, notAPair };
  return { push: (wiring.specialize && generate<Push>(singleTemplate(form), bindings)) || push, fusion: { later } };
}
