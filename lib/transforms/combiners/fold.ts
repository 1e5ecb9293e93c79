import type { ClassCoder, Coder } from '../../coders/coder';
import { copyIfPossible } from '../../coders/copy';
import type { CombineFn, CombineForm } from '../../plan/combine-fn';

/** The key under which a built-in combiner keeps its workings, which are not public API. */
export const COMBINER: unique symbol = Symbol.for('millrace.combiner');

/** A CombineFn, with what `combiners.all` needs to leave its accumulators alone when one member refuses a value. */
export interface Fold<Accumulator = unknown> extends CombineFn<unknown, Accumulator> {
  /** `add` returns a new accumulator and leaves the old one as it was. */
  readonly pure?: boolean;
  /** `add` in two halves: `check` may throw but changes nothing, and `commit` changes in place but never throws. */
  readonly phases?: Phases<Accumulator, never>;
  /** For a result that holds elements. */
  readonly resultCoder?: Coder<unknown>;
}

interface Phases<Accumulator, Checked> {
  readonly check: (accumulator: Accumulator, value: unknown) => unknown;
  readonly commit: (accumulator: Accumulator, checked: Checked) => unknown;
}

/** What a combiner learns from the step that uses it. */
export interface FoldSetting {
  readonly classCoders: readonly ClassCoder[];
  /** The coder of the values to be combined. */
  readonly coder: Coder<unknown> | undefined;
  readonly hasSides: boolean;
  /** Nothing else holds the values' objects, so the combiner may keep and change them without copying. */
  readonly ownsValues?: boolean;
}

export type FoldFactory = (setting: FoldSetting) => Fold;

/** Makes a fold that copies what it keeps, along with its variant for values that need no copying. */
export function makeBothFolds(factory: FoldFactory, setting: FoldSetting): Fold {
  const fold = factory(setting);
  return fold.dropsValues ? fold : { ...fold, owning: factory({ ...setting, ownsValues: true }) };
}

/** Gives what a fold may keep of a value, which whoever made it may change or give to others. */
export function valueKeeper({ ownsValues, classCoders, coder }: FoldSetting): (value: unknown) => unknown {
  if (ownsValues) return (value) => value;
  return (value) => (typeof value === 'object' && value !== null ? copyIfPossible(value, classCoders, coder) : value);
}

export type Selector = (value: unknown) => unknown;

/** Makes a fold work on one part of each value. */
export function selecting<Accumulator>(select: Selector | undefined, fold: Fold<Accumulator>): Fold {
  if (!select) return fold as Fold;
  const { first, add, phases } = fold;
  const selective: Fold<Accumulator> = {
    ...fold,
    form: fold.form && ({ ...fold.form, select } as CombineForm),
    valueReaders: [{ callback: select, parameter: 0 }],
    first: (value, context) => first(select(value), context),
    add: (accumulator, value, context) => add(accumulator, select(value), context),
    phases: phases && { ...phases, check: (accumulator, value) => phases.check(accumulator, select(value)) },
  };
  return selective as Fold;
}
