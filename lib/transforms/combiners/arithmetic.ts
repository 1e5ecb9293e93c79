import { Fault } from '../../base/fault';
import { type Decimal, isDecimal, MEAN_PLACES } from '../../schema/values/decimal';
import { identity, showValue, synchronous } from '../elements';
import { asSortKey, NaturalOrder } from '../sorting/sort-key';
import { valueKeeper, type Fold, type FoldFactory, type FoldSetting } from './fold';

type Total = number | bigint | Decimal;
type Mean = [sum: number | Decimal, count: number];

export const COUNT: Fold<number> = {
  form: { kind: 'count' },
  layout: 'count',
  pure: true,
  dropsValues: true,
  valueReaders: [],
  first: () => 1,
  add: (count) => count + 1,
  merge: (a, b) => a + b,
  extract: identity,
  empty: () => 0,
};

export const SUM: Fold<Total> = {
  form: { kind: 'sum' },
  layout: 'sum',
  pure: true,
  dropsValues: true,
  first: (value) => (typeof value === 'number' ? value : asTotal(value)),
  add: plus,
  merge: plus,
  extract: identity,
  empty: () => 0,
};

export const MEAN: Fold<Mean> = {
  form: { kind: 'mean' },
  layout: 'mean',
  dropsValues: true,
  first: (value) => [asTerm(value), 1],
  add: (mean, value) => include(mean, sumWith(mean, value)),
  merge: (a, b) => [sumWith(a, b[0]), a[1] + b[1]],
  extract: ([sum, count]) => (typeof sum === 'number' ? sum / count : sum.divide(count, sum.scale + MEAN_PLACES)),
  phases: { check: sumWith, commit: include },
};

export function asNumber(value: unknown): number {
  const term = asTerm(value);
  return typeof term === 'number' ? term : term.toNumber();
}

function asTerm(value: unknown): number | Decimal {
  return typeof value === 'number' || isDecimal(value) ? value : Number(asTotal(value));
}

function plus(total: Total, value: unknown): Total {
  return typeof total === 'number' && typeof value === 'number' ? total + value : plusExact(total, asTotal(value));
}

function plusExact(total: Total, value: Total): Total {
  if (typeof total === 'bigint' && typeof value === 'bigint') return total + value;
  if (typeof total === 'object' && typeof value === 'object') return total.add(value);
  const hasDecimal = typeof total === 'object' || typeof value === 'object';
  const kinds = hasDecimal ? 'only one is a Decimal' : 'one is a number and the other a bigint';
  throw new Fault(`Cannot add ${showValue(value)} to ${showValue(total)}: ${kinds}.`, {
    hint: `Convert all values with ${hasDecimal ? 'Decimal.from()' : 'Number() or with BigInt()'} first.`,
  });
}

function asTotal(value: unknown): Total {
  if (typeof value === 'number' || typeof value === 'bigint' || isDecimal(value)) return value;
  synchronous(value, 'The selector');
  throw new Fault(`Expected a number or a bigint, but got ${showValue(value)}.`, {
    hint:
      typeof value === 'string'
        ? 'To add exact amounts, read them with field.numeric(), or convert them with Decimal.from().'
        : 'Convert such values, or filter them out, in a step before this one.',
  });
}

function sumWith([sum]: Mean, value: unknown): Mean[0] {
  return plus(sum, asTerm(value)) as Mean[0];
}

function include(mean: Mean, sum: Mean[0]): Mean {
  mean[0] = sum;
  mean[1] += 1;
  return mean;
}

export function extreme(kind: 'min' | 'max'): FoldFactory {
  const watcher = new NaturalOrder();
  return (setting) => extremeFold(kind, watcher, setting);
}

function extremeFold(kind: 'min' | 'max', watcher: NaturalOrder, setting: FoldSetting): Fold {
  const keep = valueKeeper({ ...setting, coder: undefined });
  const { compare } = watcher;
  const lesser = (a: unknown, b: unknown): unknown => {
    if (typeof a === 'number' && typeof b === 'number') return Math.min(a, b);
    return compare(asPresent(b), a) < 0 ? keep(b) : a;
  };
  const greater = (a: unknown, b: unknown): unknown => {
    if (typeof a === 'number' && typeof b === 'number') return Math.max(a, b);
    return compare(asPresent(b), a) > 0 ? keep(b) : a;
  };
  const add = kind === 'min' ? lesser : greater;
  return {
    form: { kind, watcher },
    layout: kind,
    pure: true,
    first: (value) => keep(asPresent(value)),
    add,
    merge: add,
    extract: identity,
  };
}

/** A null sorts first, so it would pass for the minimum. */
function asPresent(value: unknown): unknown {
  if (value !== null && value !== undefined) return asSortKey(value);
  throw new Fault(`Expected a value to compare, but got ${value}.`, {
    hint: 'Filter out missing values in a step before this one.',
  });
}
