import { isDate } from 'node:util/types';
import { Fault } from '../../base/fault';
import type { KeyWatcher } from '../../plan/combine-fn';
import { Decimal } from '../../schema/values/decimal';
import { ExactKind, exactKind } from '../../schema/values/exact';
import { compareMoments, type Moment } from '../../schema/values/temporal';
import { showValue, synchronous } from '../elements';

/** Keys of different kinds sort in this order. A Decimal is a number, and an Instant a date. */
export const KINDS = {
  missing: 0,
  nan: 1,
  boolean: 2,
  number: 3,
  date: 4,
  string: 5,
  tuple: 6,
  descending: 7,
} as const;
/** By `ExactKind`. Plain dates, times and both together are each a kind of their own. */
export const EXACT_KINDS = [KINDS.number, 8, 9, 10, KINDS.date];

/** Watching costs time, so it ends after this many comparisons, or at the first key that is of another kind. */
const WATCHED_COMPARISONS = 50_000;
const TEXT_ORDER =
  'A step orders numbers that are held as text, as field.decimal() gives them, so "10.25" comes before "9.50". ' +
  'For numeric order, read them with field.numeric(), or select Decimal.from(value).';

/** A key whose order is reversed. */
interface Descending {
  readonly descending: unknown;
}

export function isDescending(key: unknown): key is Descending {
  return typeof key === 'object' && key !== null && 'descending' in key && Object.keys(key).length === 1;
}

export function asSortKey(key: unknown): unknown {
  if (typeof key === 'number' || typeof key === 'string') return key;
  const kind = kindOf(key);
  if (kind === KINDS.tuple) for (const part of key as unknown[]) asSortKey(part);
  else if (kind === KINDS.descending) asSortKey((key as Descending).descending);
  return key;
}

/** `compareKeys` for one step. It warns once if numbers that are held as text are out of their numeric order. */
export class NaturalOrder implements KeyWatcher {
  left = WATCHED_COMPARISONS;
  #extremes: unknown[] = [];

  readonly compare = (a: unknown, b: unknown): number => {
    const order = compareKeys(a, b);
    if (this.left <= 0 || order === 0) return order;
    const [x, y] = firstDifference(a, b);
    const isMisordered = isNumberText(x) && isNumberText(y) && (Number(x) - Number(y)) * compareKeys(x, y) < 0;
    if (isMisordered) process.emitWarning(TEXT_ORDER, 'MillraceWarning');
    this.left = isMisordered || (!Array.isArray(a) && !isDescending(a) && !isNumberText(a ?? '0')) ? 0 : this.left - 1;
    return order;
  };

  /** For a loop that compares keys by itself. */
  see(key: unknown): void {
    const [least = key, most = key] = this.#extremes;
    this.left--;
    this.#extremes = [this.compare(key, least) < 0 ? key : least, this.compare(key, most) > 0 ? key : most];
  }
}

function firstDifference(a: unknown, b: unknown): [unknown, unknown] {
  if (isDescending(a) && isDescending(b)) return firstDifference(a.descending, b.descending);
  if (!Array.isArray(a) || !Array.isArray(b)) return [a, b];
  const at = a.findIndex((part, i) => compareKeys(part, b[i]) !== 0);
  return firstDifference(a[at], b[at]);
}

function isNumberText(key: unknown): boolean {
  return typeof key === 'string' && /^-?\d+(\.\d+)?$/.test(key);
}

/** A total order. Strings compare by UTF-16 code unit, as `<` does, and tuples by their first difference. */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') {
    if (a < b) return -1;
    if (a > b) return 1;
  } else if (typeof a === 'string' && typeof b === 'string') {
    return a === b ? 0 : a < b ? -1 : 1;
  } else if (Array.isArray(a) && Array.isArray(b)) return compareTuples(a, b);
  return a === b ? 0 : compareKinds(a, b);
}

function compareKinds(a: unknown, b: unknown): number {
  const exact = exactKind(a);
  if (exact !== undefined && exact !== ExactKind.Decimal && exact === exactKind(b))
    return compareMoments(a as Moment, b as Moment);
  const kind = kindOf(a);
  const difference = kind - kindOf(b);
  if (difference !== 0 || kind <= KINDS.nan) return difference;
  if (kind === KINDS.descending) return compareKeys((b as Descending).descending, (a as Descending).descending);
  if (kind === KINDS.date) {
    return compareKeys(millisecondsOf(a), millisecondsOf(b)) || nanosecondsOf(a) - nanosecondsOf(b);
  }
  if (typeof a === 'object' || typeof b === 'object') return compareWithDecimal(a as Decimal, b as Decimal);
  return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
}

function compareWithDecimal(a: Decimal | number | bigint, b: Decimal | number | bigint): number {
  const beyond = (key: unknown): number => (key === Infinity ? 1 : key === -Infinity ? -1 : 0);
  return beyond(a) - beyond(b) || Decimal.compare(a, b);
}

/** These two place a Date, or any other date or time. */
export function millisecondsOf(key: unknown): number {
  return (key as Partial<Moment>).epochMilliseconds ?? (key as Date).getTime();
}

export function nanosecondsOf(key: unknown): number {
  return (key as Partial<Moment>).extraNanoseconds ?? 0;
}

function compareTuples(a: readonly unknown[], b: readonly unknown[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

export function kindOf(key: unknown): number {
  if (key === null || key === undefined) return KINDS.missing;
  if (typeof key === 'number' || typeof key === 'bigint') return key !== key ? KINDS.nan : KINDS.number;
  if (typeof key === 'string') return KINDS.string;
  if (typeof key === 'boolean') return KINDS.boolean;
  if (Array.isArray(key)) return KINDS.tuple;
  const exact = exactKind(key);
  if (exact !== undefined) return EXACT_KINDS[exact];
  if (isDate(key)) return KINDS.date;
  if (isDescending(key)) return KINDS.descending;
  synchronous(key, 'The function that picks what to compare');
  throw new Fault(`${showValue(key)} has no natural order.`, {
    hint: 'Pass a function that picks a number, bigint, Decimal, string, boolean, date, time or a tuple of those.',
  });
}
