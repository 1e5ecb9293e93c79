import { coded, coderOf, type CollectionRef } from './collection-ref';
import type { StepBuilder } from './step-builder';

/** Elements that have a coder are compared, as keys, in their encoded form. */
export function encoded(step: StepBuilder, input: CollectionRef, model = input): CollectionRef {
  const coder = coderOf(model);
  return coder ? step.reshape(input, (element) => coder.encode(element)) : input;
}

export function decoded(step: StepBuilder, input: CollectionRef, model: CollectionRef): CollectionRef {
  const coder = coderOf(model);
  if (!coder) return input;
  const output = step.reshape(input, (element) => coder.decode(element));
  return coded(output, coder);
}
