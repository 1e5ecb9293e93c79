import { isRecord, type Arguments } from '../arguments';
import { readOrdering } from '../sorting/ordering';
import { allFold } from './all';
import { distinctFold } from './approx-distinct';
import { quantilesFold } from './approx-quantiles';
import { COUNT, extreme, MEAN, SUM } from './arithmetic';
import { selecting, type Fold, type FoldFactory, type FoldSetting, type Selector } from './fold';
import { pivotFold } from './pivot';
import { skippingNulls } from './skip-nulls';
import { topFold } from './top';
import { readCombiner } from './user-defined';

const DEFAULT_ERROR = 0.01;

interface Selection {
  readonly select: Selector | undefined;
  readonly skipNulls: boolean;
  readonly error: number;
}

/** Each checks its arguments and gives the combiner's factory. `combiners` and the chain's shorthands share them. */
export const BUILT_IN = {
  count(check: Arguments, ...args: unknown[]): FoldFactory {
    const selection = readSelection(check, args);
    if (selection.select && !selection.skipNulls) {
      throw check.error('a selector needs { skipNulls: true }. To count the values that pass a test, filter first.');
    }
    return overSelection(selection, () => COUNT, 0);
  },

  sum: (check: Arguments, ...args: unknown[]): FoldFactory => overSelection(readSelection(check, args), () => SUM),
  mean: (check: Arguments, ...args: unknown[]): FoldFactory => overSelection(readSelection(check, args), () => MEAN),
  min: (check: Arguments, ...args: unknown[]): FoldFactory => overSelection(readSelection(check, args), extreme('min')),
  max: (check: Arguments, ...args: unknown[]): FoldFactory => overSelection(readSelection(check, args), extreme('max')),

  top(check: Arguments, count: unknown, order: unknown): FoldFactory {
    const size = check.integer(count, 'the count', 0);
    const ordering = readOrdering(check, order);
    return (setting) => topFold(size, ordering, setting) as Fold;
  },

  approxDistinct(check: Arguments, ...args: unknown[]): FoldFactory {
    const selection = readSelection(check, args, 0.002);
    const { select, error } = selection;
    return overSelection(
      selection,
      ({ classCoders, coder }) => distinctFold(error, classCoders, select ? undefined : coder),
      0,
    );
  },

  approxQuantiles(check: Arguments, fractions: unknown, ...args: unknown[]): FoldFactory {
    if (!Array.isArray(fractions) || fractions.length === 0) {
      throw check.mismatch('the first argument', 'a list of fractions, such as [0.5, 0.99]', fractions);
    }
    const checked = fractions.map((fraction) => check.between(fraction, 'each fraction', 0, 1));
    const selection = readSelection(check, args, 0.0001);
    return overSelection(selection, () => quantilesFold(checked, selection.error));
  },

  pivot(check: Arguments, columns: unknown, column: unknown, combiner: unknown): FoldFactory {
    const names = check
      .items(columns, 'the columns')
      .map((name) => `${typeof name === 'number' ? name : check.name(name, 'each column')}`);
    if (new Set(names).size < names.length) throw check.mismatch('the columns', 'all different', columns);
    const columnOf = check.syncCallback(column, 'the function that picks the column');
    const factory = readCombiner(check, combiner);
    return (setting) => pivotFold(names, columnOf, factory(setting)) as Fold;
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
  { select, skipNulls }: Selection,
  make: (setting: FoldSetting) => Fold<Accumulator>,
  ofNone: 0 | null = null,
): FoldFactory {
  return (setting) =>
    selecting(select, skipNulls ? skippingNulls(make(setting) as Fold, ofNone) : (make(setting) as Fold));
}

function readSelector(check: Arguments, select: unknown): Selector | undefined {
  if (select === undefined) return undefined;
  const selector = check.syncCallback(select, 'the selector');
  if (selector.length < 2) return selector;
  throw check.error('the selector takes one value and picks a part of it. To use a comparator, call top(1, compare).');
}

/** Takes `(select, options)`, or the options alone. Only an approximation has a least error. */
function readSelection(check: Arguments, args: unknown[], leastError?: number): Selection {
  const [select, given] = isRecord(args[0]) ? [undefined, args[0]] : args;
  const options = check.options(given, leastError ? ['error', 'skipNulls'] : ['skipNulls']);
  return {
    select: readSelector(check, select),
    skipNulls: check.flag(options.skipNulls, 'skipNulls'),
    error: check.between(options.error ?? DEFAULT_ERROR, 'error', leastError ?? 0, 0.1),
  };
}
