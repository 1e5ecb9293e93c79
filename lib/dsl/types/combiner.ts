import type { Coder } from '../../coders/coder';
import type { StepContext } from '../../plan/context';
import type { COMBINER } from '../../transforms/combiners/fold';

/**
 * Folds values in two phases: each task adds its own to an accumulator, and the accumulators are then merged.
 * The methods are synchronous. `add` and `merge` may change their first argument, and return the accumulator.
 */
export interface Combiner<In, Accumulator, Out, Sides = unknown> {
  create(context: StepContext<Sides>): Accumulator;
  readonly add: (accumulator: Accumulator, value: In, context: StepContext<Sides>) => Accumulator;
  merge(a: Accumulator, b: Accumulator, context: StepContext<Sides>): Accumulator;
  extract(accumulator: Accumulator, context: StepContext<Sides>): Out;
  /** For an accumulator that cannot cross a shuffle as it is. */
  readonly coder?: Coder<Accumulator>;
}

/** One of `combiners`. `Whole` is its result for a whole collection, which unlike a key may have no values. */
export interface BuiltInCombiner<in In, out Out, out Whole = Out> {
  readonly [COMBINER]: (values: In) => [byKey: Out, whole: Whole];
}

export type Reducer<T> = (a: T, b: T) => T;

export type ReducerWithSides<T, Sides> = (a: T, b: T, context: StepContext<NoInfer<Sides>>) => T;

/** The sum of numbers, or of bigints. */
export type Total<N> = N extends bigint ? bigint : number;

/** With no values there is no telling that they would have been bigints. */
export type TotalOrZero<N> = N extends bigint ? bigint | 0 : number;
