import type { View } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import { VIEW, type CollectionRef, type ViewRef } from './collection-ref';
import { StepBuilder } from './step-builder';

export function view(input: CollectionRef, form: View['form'], options?: unknown): ViewRef {
  const { builder } = input;
  const step = new StepBuilder(builder, `as${form[0].toUpperCase()}${form.slice(1)}`, options, ['default']);
  const fallback = 'default' in step.options ? new Opaque(step.options.default) : undefined;
  return { builder, id: builder.addView({ step: step.id, input: input.id, form, fallback }) };
}

/** A whole collection as one value, which a step gets by naming it in its `sides` option. */
export class SideInput<out Value> {
  readonly [VIEW]: ViewRef & { readonly value?: Value };

  constructor(view: ViewRef) {
    this[VIEW] = view;
  }
}
