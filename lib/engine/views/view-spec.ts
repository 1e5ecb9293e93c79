import type { Plan, ViewId } from '../../plan/nodes';
import type { ViewSpec } from './open-view';

export function viewSpec(plan: Plan, view: ViewId): ViewSpec {
  const { form, input, fallback } = plan.views[view];
  const coder = plan.collections[input].coder?.get();
  return {
    form,
    fallback: fallback && { value: fallback.get() },
    decode: coder && ((value): unknown => coder.decode(value)),
  };
}
