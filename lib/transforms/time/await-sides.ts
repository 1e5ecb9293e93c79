import type { ElementFn, OperatorHost, TaskOperator } from '../../plan/element-fn';
import type { StepId, ViewId } from '../../plan/nodes';
import { Opaque } from '../../plan/opaque';
import type { NodeDraft } from '../../plan/plan-builder';
import { coded, coderOf, type CollectionRef } from '../collection-ref';

/** What this needs of the `StepBuilder` that calls it. */
interface Step {
  readonly id: StepId;
  plumb(input: CollectionRef, fn: ElementFn): CollectionRef;
  add(node: NodeDraft, outputCount: number, plumbing: boolean): CollectionRef[];
}

/** How many tasks can share the step's work. Each keeps a copy of the side inputs. */
const SHARES = Array.from({ length: 16 }, (_, share) => share);

/**
 *     input ─► [one share, element] ──┬─► shuffle ─► elements, each once its side inputs are ready
 *     sides ─► [each share, element] ─┘
 */
export function awaitSides(step: Step, input: CollectionRef, views: readonly ViewId[]): CollectionRef {
  const { builder } = input;
  const sides = views.map((view) => ({ ...input, id: builder.plan.views[view].input }));
  const toEachShare = (element: unknown): unknown[] => SHARES.map((share) => [share, element]);
  const inputs = [
    step.plumb(input, { form: 'operator', open: openDealer }),
    ...sides.map((side) => step.plumb(side, { form: 'flatMap', callback: toEachShare })),
  ].map(({ id }) => id);
  const valueCoders = [input, ...sides].map(coderOf).map((coder) => coder && new Opaque(coder));
  const node = { kind: 'awaitSides', step: step.id, inputs, valueCoders, awaits: views } as const;
  return coded(step.add(node, 1, true)[0], coderOf(input));
}

/** In runs, so that a few elements wake few shares. */
function openDealer({ emit: [emit], task }: OperatorHost): TaskOperator {
  let dealt = task.index << 6;
  return { push: (element) => emit([(dealt++ >>> 6) % SHARES.length, element]) };
}
