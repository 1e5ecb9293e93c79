import type { Arguments } from '../arguments';
import { readOrdering } from '../sorting/ordering';
import { allFold } from './all';
import { distinctFold } from './approx-distinct';
import { quantilesFold } from './approx-quantiles';
import { COUNT, extreme, MEAN, SUM } from './arithmetic';
import { selecting, type Fold, type FoldFactory, type FoldSetting, type Selector } from './fold';
import { topFold } from './top';
import { readCombiner } from './user-defined';

const DEFAULT_ERROR = 0.01;

/** Each checks its arguments and gives the combiner's factory. `combiners` and the chain's shorthands share them. */
export const BUILT_IN = {
  count: (): FoldFactory => () => COUNT as Fold,
  sum: (check: Arguments, select: unknown): FoldFactory => overSelection(check, select, () => SUM),
  mean: (check: Arguments, select: unknown): FoldFactory => overSelection(check, select, () => MEAN),
  min: (check: Arguments, select: unknown): FoldFactory => overSelection(check, select, extreme('min')),
  max: (check: Arguments, select: unknown): FoldFactory => overSelection(check, select, extreme('max')),

  top(check: Arguments, count: unknown, order: unknown): FoldFactory {
    const size = check.integer(count, 'the count', 0);
    const ordering = readOrdering(check, order);
    return (setting) => topFold(size, ordering, setting) as Fold;
  },

  approxDistinct(check: Arguments, ...args: unknown[]): FoldFactory {
    const { select, error } = readApproximation(check, args, 0.002);
    return ({ classCoders, coder }) => selecting(select, distinctFold(error, classCoders, select ? undefined : coder));
  },

  approxQuantiles(check: Arguments, fractions: unknown, ...args: unknown[]): FoldFactory {
    if (!Array.isArray(fractions) || fractions.length === 0) {
      throw check.mismatch('the first argument', 'a list of fractions, such as [0.5, 0.99]', fractions);
    }
    const checked = fractions.map((fraction) => check.between(fraction, 'each fraction', 0, 1));
    const { select, error } = readApproximation(check, args, 0.0001);
    return () => selecting(select, quantilesFold(checked, error));
  },

  all(check: Arguments, members: unknown): FoldFactory {
    const named = check.record(members, 'the argument', 'an object of combiners');
    const names = Object.keys(named);
    const factories = names.map((name) => readCombiner(check, named[name], name));
    return (setting) => {
      // Each value goes to every member, so at most one that keeps values can own them.
      const keepers = factories.filter((factory) => setting.ownsValues && !factory(setting).dropsValues).length;
      const folds = factories.map((factory) => factory({ ...setting, ownsValues: keepers === 1 }));
      return allFold(names, folds) as Fold;
    };
  },
};

function overSelection<Accumulator>(
  check: Arguments,
  select: unknown,
  make: (setting: FoldSetting) => Fold<Accumulator>,
): FoldFactory {
  const selector = readSelector(check, select);
  return (setting) => selecting(selector, make(setting));
}

function readSelector(check: Arguments, select: unknown): Selector | undefined {
  if (select === undefined) return undefined;
  const selector = check.syncCallback(select, 'the selector');
  if (selector.length < 2) return selector;
  throw check.error('the selector takes one value and picks a part of it. To use a comparator, call top(1, compare).');
}

/** Takes `(select, options)`, or the options alone. */
function readApproximation(
  check: Arguments,
  args: unknown[],
  leastError: number,
): { select?: Selector; error: number } {
  const [select, options] = typeof args[0] === 'object' ? [undefined, args[0]] : args;
  const error = check.between(check.options(options, ['error']).error ?? DEFAULT_ERROR, 'error', leastError, 0.1);
  return { select: readSelector(check, select), error };
}
