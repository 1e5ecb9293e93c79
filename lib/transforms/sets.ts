import type { CombineFn } from '../plan/combine-fn';
import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import type { Wait } from '../plan/wait';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { makeFold } from './combine';
import { valueKeeper, type FoldFactory } from './combiners/fold';
import { copier } from './copier';
import { identity, keyOf, valueOf, type Pair } from './elements';
import { emitAll } from './emit-each';
import { decoded, encoded } from './encoded-form';
import { StepBuilder } from './step-builder';

const PRESENT: CombineFn = { first: () => 0, add: identity, merge: identity, extract: identity };
const keepFirst: FoldFactory = (setting) => ({ ...PRESENT, first: valueKeeper(setting), coder: setting.coder });

const either = (a: number, b: number): number => a | b;
const SIDES_SEEN: CombineFn<number, number> = { first: identity, add: either, merge: either, extract: identity };
const LEFT = 1;
const RIGHT = 2;

const plus = (a: number, b: number): number => a + b;
const COPIES: CombineFn<number, number> = { first: identity, add: plus, merge: plus, extract: identity };

export function distinct(input: CollectionRef, keyFn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'distinct', options);
  if (keyFn === undefined) {
    return decoded(step, step.reshape(step.combine(encoded(step, input), 'value', PRESENT), keyOf), input);
  }
  const coder = coderOf(input);
  const [keyed] = step.parDo(input, { form: 'keyBy', callback: step.check.callback(keyFn, 'the key function') });
  return coded(
    step.reshape(
      step.combine(
        keyed,
        'key',
        makeFold(step, () => keepFirst, coder),
        true,
      ),
      valueOf,
    ),
    coder,
  );
}

export function intersect(input: CollectionRef, other: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'intersect');
  const right = step.collection(other);
  const marked = step.flatten([
    step.reshape(encoded(step, input), (element) => [element, LEFT]),
    step.reshape(encoded(step, right, input), (element) => [element, RIGHT]),
  ]);
  const inBoth = ([, sides]: Pair): boolean => sides === (LEFT | RIGHT);
  const shared = step.plumb(step.combine(marked, 'key', SIDES_SEEN, true), { form: 'filter', callback: inBoth });
  return decoded(step, step.reshape(shared, keyOf), input);
}

export function subtract(input: CollectionRef, other: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'subtract');
  const right = step.collection(other);
  const weighed = step.flatten([
    step.reshape(encoded(step, input), (element) => [element, 1]),
    step.reshape(encoded(step, right, input), (element) => [element, -Infinity]),
  ]);
  return decoded(
    step,
    step.plumb(step.combine(weighed, 'key', COPIES, true), { form: 'operator', open: openRepeater }),
    input,
  );
}

/** Emits the element of each `[element, count]` that many times. */
function openRepeater({ emit: [emit], coders }: OperatorHost): TaskOperator {
  const copy = copier(coders);
  function* copies(element: unknown, count: number): Generator<unknown> {
    for (let i = 0; i < count; i++) yield copy(element);
  }
  return {
    push: (entry): Wait => {
      const [element, count] = entry as [unknown, number];
      if (count < 1) return undefined;
      return count === 1 ? emit(element) : emitAll(copies(element, count), emit);
    },
  };
}
