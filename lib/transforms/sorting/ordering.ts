import { Fault } from '../../base/fault';
import type { Arguments } from '../arguments';
import { showValue, synchronous } from '../elements';
import { asSortKey, NaturalOrder } from './sort-key';

export type Compare = (a: unknown, b: unknown) => number;

export interface Ordering {
  /** Gives what `compare` takes. Without it, `compare` takes elements. */
  readonly key?: (element: unknown) => unknown;
  readonly compare: Compare;
  /** The user's own function, without the checks around it. */
  readonly given?: { readonly key?: unknown; readonly compare?: unknown; readonly watcher?: NaturalOrder };
}

/** A function of one parameter is a sort key, one of two a comparator, and none the elements' natural order. */
export function readOrdering(check: Arguments, order: unknown): Ordering {
  const watcher = new NaturalOrder();
  const { compare } = watcher;
  // The first argument is checked in full, because callers try a new element by comparing it with itself.
  if (order === undefined) return { compare: (a, b) => compare(asSortKey(a), b), given: { watcher } };
  const fn = check.syncCallback(order, 'the order');
  if (fn.length < 2) return { key: (element) => asSortKey(fn(element)), compare, given: { key: fn, watcher } };
  return { compare: (a, b) => asComparison(fn(a, b)), given: { compare: fn } };
}

export function reversed({ key, compare }: Ordering): Ordering {
  return { key, compare: (a, b) => compare(b, a) };
}

function asComparison(result: unknown): number {
  // As in Array.prototype.sort, NaN is a tie: `a - b` gives it for two infinities.
  if (typeof result === 'number') return result || 0;
  synchronous(result, 'The comparator');
  throw new Fault(`The comparator returned ${showValue(result)}, but must return a number.`, {
    hint: 'Return a negative number if a comes first, a positive one if b does, and 0 for a tie.',
  });
}
