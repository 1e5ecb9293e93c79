import { Fault } from '../../base/fault';
import { identity } from '../elements';
import { asSortKey, compareKeys } from '../sorting/sort-key';
import type { Fold } from './fold';

export const MIN: Fold = { pure: true, first: asPresent, add: lesser, merge: lesser, extract: identity };
export const MAX: Fold = { pure: true, first: asPresent, add: greater, merge: greater, extract: identity };

function lesser(a: unknown, b: unknown): unknown {
  if (typeof a === 'number' && typeof b === 'number') return Math.min(a, b);
  return compareKeys(asPresent(b), a) < 0 ? b : a;
}

function greater(a: unknown, b: unknown): unknown {
  if (typeof a === 'number' && typeof b === 'number') return Math.max(a, b);
  return compareKeys(asPresent(b), a) > 0 ? b : a;
}

/** A null sorts first, so it would pass for the minimum. */
function asPresent(value: unknown): unknown {
  if (value !== null && value !== undefined) return asSortKey(value);
  throw new Fault(`Expected a value to compare, but got ${value}.`, {
    hint: 'Filter out missing values in a step before this one.',
  });
}
