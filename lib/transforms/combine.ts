import type { Coder } from '../coders/coder';
import type { Arguments } from './arguments';
import { asValues, encoded, madeFrom, pairsOf, valuesOf, withoutKey } from './coders';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { COUNT } from './combiners/arithmetic';
import { makeBothFolds, type Fold, type FoldFactory } from './combiners/fold';
import type { Pair } from './elements';
import { DEAD_LETTERS_ONLY, STEP_OPTIONS, StepBuilder } from './step-builder';

/** Reads the arguments that say how to combine. */
export type ReadCombiner = (check: Arguments) => FoldFactory;

export function combineAll(input: CollectionRef, name: string, read: ReadCombiner, options?: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, name, options, name === 'combine' ? STEP_OPTIONS : DEAD_LETTERS_ONLY);
  const fold = makeFold(step, read, coderOf(input));
  return coded(step.combine(input, 'all', fold), fold.resultCoder);
}

export function combineByKey(input: CollectionRef, name: string, read: ReadCombiner, options?: unknown): CollectionRef {
  const step = new StepBuilder(
    input.builder,
    name,
    options,
    name === 'combineByKey' ? STEP_OPTIONS : DEAD_LETTERS_ONLY,
  );
  const fold = makeFold(step, read, withoutKey(valuesOf(coderOf(input))));
  return coded(step.combine(input, 'key', fold), pairsOf(asValues(fold.resultCoder)));
}

export function countByValue(input: CollectionRef): CollectionRef {
  const step = new StepBuilder(input.builder, 'countByValue');
  const counts = step.combine(encoded(step, input), 'value', COUNT);
  const coder = coderOf(input);
  if (!coder) return counts;
  const pairCoder: Coder<Pair, Pair> = {
    encode: ([element, count]) => [coder.encode(element), count],
    decode: ([element, count]) => [coder.decode(element), count],
  };
  return coded(step.reshape(counts, pairCoder.decode), madeFrom('counts', [coder], pairCoder));
}

export function makeFold(step: StepBuilder, read: ReadCombiner, coder: Coder<unknown> | undefined): Fold {
  const fold = makeBothFolds(read(step.check), {
    coder,
    classCoders: step.builder.plan.coders.get(),
    hasSides: step.sides !== undefined,
  });
  return { ...fold, valueCoder: coder };
}
