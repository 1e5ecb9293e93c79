import { Fault } from '../../base/fault';
import { identity } from '../elements';
import { asSortKey, compareKeys } from '../sorting/sort-key';
import { valueKeeper, type Fold, type FoldSetting } from './fold';

export function minFold(setting: FoldSetting): Fold {
  const keep = valueKeeper({ ...setting, coder: undefined });
  return extremeFold('min', keep, (a, b) => {
    if (typeof a === 'number' && typeof b === 'number') return Math.min(a, b);
    return compareKeys(asPresent(b), a) < 0 ? keep(b) : a;
  });
}

export function maxFold(setting: FoldSetting): Fold {
  const keep = valueKeeper({ ...setting, coder: undefined });
  return extremeFold('max', keep, (a, b) => {
    if (typeof a === 'number' && typeof b === 'number') return Math.max(a, b);
    return compareKeys(asPresent(b), a) > 0 ? keep(b) : a;
  });
}

function extremeFold(
  kind: 'min' | 'max',
  keep: (value: unknown) => unknown,
  add: (a: unknown, b: unknown) => unknown,
): Fold {
  return { form: { kind }, pure: true, first: (value) => keep(asPresent(value)), add, merge: add, extract: identity };
}

/** A null sorts first, so it would pass for the minimum. */
function asPresent(value: unknown): unknown {
  if (value !== null && value !== undefined) return asSortKey(value);
  throw new Fault(`Expected a value to compare, but got ${value}.`, {
    hint: 'Filter out missing values in a step before this one.',
  });
}
