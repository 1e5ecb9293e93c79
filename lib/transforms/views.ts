import type { View } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import type { CollectionRef, ViewRef } from './collection-ref';
import { StepBuilder } from './step-builder';

export function view(input: CollectionRef, form: View['form'], options?: unknown): ViewRef {
  const { builder } = input;
  const step = new StepBuilder(builder, `as${form[0].toUpperCase()}${form.slice(1)}`, options, ['default']);
  const fallback = 'default' in step.options ? new Opaque(step.options.default) : undefined;
  return { builder, id: builder.addView({ step: step.id, input: input.id, form, fallback }) };
}
