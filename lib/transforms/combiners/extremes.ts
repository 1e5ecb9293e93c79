import { Fault } from '../../base/fault';
import { identity } from '../elements';
import { asSortKey, NaturalOrder } from '../sorting/sort-key';
import { valueKeeper, type Fold, type FoldFactory, type FoldSetting } from './fold';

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
