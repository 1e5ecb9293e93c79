import type { CombineFn } from '../plan/combine-fn';
import type { StepContext } from '../plan/context';
import type { OperatorHost, TaskOperator } from '../plan/element-fn';
import { KeyTypeSampler } from '../plan/key-types';
import type { Wait } from '../plan/wait';
import { copier, decoded, encoded } from './coders';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { makeFold } from './combine';
import { valueKeeper, type FoldFactory } from './combiners/fold';
import { identity, keyOf, valueOf, type Pair } from './elements';
import { emitAll } from './emit-each';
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
  const fold = makeFold(step, () => keepFirst, coder);
  return coded(step.reshape(step.combine(keyed, 'key', fold, true), valueOf), coder);
}

export function intersect(input: CollectionRef, other: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'intersect');
  const marked = markSides(step, input, other, [LEFT, RIGHT]);
  const inBoth = ([, sides]: Pair): boolean => sides === (LEFT | RIGHT);
  const shared = step.plumb(step.combine(marked, 'key', SIDES_SEEN, true), { form: 'filter', callback: inBoth });
  return decoded(step, step.reshape(shared, keyOf), input);
}

export function subtract(input: CollectionRef, other: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'subtract');
  const weighed = markSides(step, input, other, [1, -Infinity]);
  return decoded(
    step,
    step.plumb(step.combine(weighed, 'key', COPIES, true), { form: 'operator', open: openRepeater }),
    input,
  );
}

/** The elements of both collections, each paired with the mark of its side. */
function markSides(step: StepBuilder, input: CollectionRef, other: unknown, marks: readonly number[]): CollectionRef {
  const sides = [input, step.collection(other)].map((side, at) => {
    let sampler: KeyTypeSampler | undefined;
    return step.reshape(encoded(step, side, input), (element, { metrics }: StepContext) => {
      sampler ??= new KeyTypeSampler(step.id, at, metrics);
      if (sampler.left > 0) sampler.see(element);
      return [element, marks[at]];
    });
  });
  return step.flatten(sides);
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
