import type { Coder } from '../coders/coder';
import type { CallbackFn, PairFlow } from '../plan/element-fn';
import { asValues, commonCoder, pairsOf, valuesOf, withoutKey } from './coders';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { keyOf, valueOf, type Pair } from './elements';
import { StepBuilder } from './step-builder';

export const KEYS = pairStep('keys', keyOf, (pair) => pair[0]);
const VALUES = pairStep('values', valueOf, (pair) => pair[1]);

/** A built-in map of pairs. `checked` refuses what is no pair, and is otherwise the same as `plain`. */
export function pairStep(
  flow: PairFlow,
  checked: (element: unknown) => unknown,
  plain: (pair: Pair) => unknown,
): CallbackFn {
  return { form: 'map', callback: checked, flow, equivalent: { form: 'map', callback: plain } };
}

/** `map`, `flatMap`, `filter`, `tap`, `keyBy` and `mapValues`, which the engine runs itself. */
export function elementWise(
  input: CollectionRef,
  form: CallbackFn['form'],
  callback: unknown,
  options: unknown,
): CollectionRef {
  const step = new StepBuilder(input.builder, form, options);
  const [output] = step.parDo(input, { form, callback: step.check.callback(callback) });
  return coded(output, carriedCoder(form, coderOf(input)));
}

export function keys(input: CollectionRef): CollectionRef {
  const step = new StepBuilder(input.builder, 'keys');
  return step.parDo(input, KEYS)[0];
}

export function values(input: CollectionRef): CollectionRef {
  const step = new StepBuilder(input.builder, 'values');
  const [output] = step.parDo(input, VALUES);
  return coded(output, withoutKey(valuesOf(coderOf(input))));
}

export function union(input: CollectionRef, others: readonly unknown[]): CollectionRef {
  const step = new StepBuilder(input.builder, 'union');
  const inputs = [input, ...others.map((other) => step.collection(other, 'each argument'))];
  return coded(step.flatten(inputs), commonCoder(inputs.map(coderOf)));
}

function carriedCoder(form: CallbackFn['form'], coder: Coder<unknown> | undefined): Coder<unknown> | undefined {
  if (form === 'keyBy') return pairsOf(asValues(coder));
  return form === 'filter' || form === 'tap' ? coder : undefined;
}
