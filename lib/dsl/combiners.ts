import type { Coder } from '../coders/coder';
import type { StepContext } from '../plan/context';
import type { Decimal } from '../schema/values/decimal';
import { Arguments } from '../transforms/arguments';
import { BUILT_IN } from '../transforms/combiners/built-in';
import { COMBINER } from '../transforms/combiners/fold';
import type { Order, SortKey } from './types/elements';

interface Approximation {
  /** 0.01 by default. */
  readonly error?: number;
}

/** Leaves out null and undefined, as SQL does. Where that leaves nothing, a count is 0 and any other result is null. */
interface SkipNulls {
  readonly skipNulls: true;
}

type Maybe<T> = T | null | undefined;

type Member<In> =
  | BuiltInCombiner<In, unknown>
  | Reducer<In>
  | { readonly add: (accumulator: never, value: In, context: never) => unknown };

type ResultOf<M> =
  M extends BuiltInCombiner<never, infer Out, unknown>
    ? Out
    : M extends { extract(...args: never[]): infer Out }
      ? Out
      : M extends (...args: never[]) => infer Out
        ? Out
        : never;

type WholeResultOf<M> = M extends BuiltInCombiner<never, unknown, infer Whole> ? Whole : ResultOf<M>;

/** Ready-made combiners, for `combine` and `combineByKey`. Each holds a few numbers for a key, unless it says more. */
export interface Combiners {
  /**
   * How many values there are: 0 for none.
   * @example sales.combineByKey(combiners.count())
   */
  count(options?: SkipNulls): BuiltInCombiner<unknown, number>;
  count<T>(select: (value: T) => unknown, options: SkipNulls): BuiltInCombiner<T, number>;

  /**
   * Adds numbers, bigints or Decimals. The sum of none is the number 0.
   * @example sales.combineByKey(combiners.sum((sale) => sale.amount))
   */
  sum<N extends number | bigint | Decimal = number>(): BuiltInCombiner<N, Total<N>, TotalOrZero<N>>;
  sum<T, N extends number | bigint | Decimal>(select: (value: T) => N): BuiltInCombiner<T, Total<N>, TotalOrZero<N>>;
  sum<N extends number | bigint | Decimal = number>(options: SkipNulls): BuiltInCombiner<Maybe<N>, Total<N> | null>;
  sum<T, N extends number | bigint | Decimal>(
    select: (value: T) => Maybe<N>,
    options: SkipNulls,
  ): BuiltInCombiner<T, Total<N> | null>;

  /**
   * The arithmetic mean. That of Decimals is a Decimal with six more places. No values give no result.
   * @example sales.combineByKey(combiners.mean((sale) => sale.amount))
   */
  mean<D extends Decimal = never>(): BuiltInCombiner<number | bigint | D, [D] extends [never] ? number : Decimal>;
  mean<T>(select: (value: T) => number | bigint): BuiltInCombiner<T, number>;
  mean<T>(select: (value: T) => Decimal): BuiltInCombiner<T, Decimal>;
  mean<N extends number | bigint | Decimal = number | bigint>(
    options: SkipNulls,
  ): BuiltInCombiner<Maybe<N>, Average<N> | null>;
  mean<T, N extends number | bigint | Decimal>(
    select: (value: T) => Maybe<N>,
    options: SkipNulls,
  ): BuiltInCombiner<T, Average<N> | null>;

  /**
   * The least value, or the least of what `select` picks. No values give no result.
   * @example sales.combineByKey(combiners.min((sale) => sale.date))
   */
  min<T extends NonNullable<SortKey>>(): BuiltInCombiner<T, T>;
  min<T, Key extends NonNullable<SortKey>>(select: (value: T) => Key): BuiltInCombiner<T, Key>;
  min<T extends SortKey>(options: SkipNulls): BuiltInCombiner<T, NonNullable<T> | null>;
  min<T, Key extends SortKey>(
    select: (value: T) => Key,
    options: SkipNulls,
  ): BuiltInCombiner<T, NonNullable<Key> | null>;

  /**
   * The greatest value, or the greatest of what `select` picks. No values give no result.
   * @example sales.combineByKey(combiners.max((sale) => sale.amount))
   */
  max<T extends NonNullable<SortKey>>(): BuiltInCombiner<T, T>;
  max<T, Key extends NonNullable<SortKey>>(select: (value: T) => Key): BuiltInCombiner<T, Key>;
  max<T extends SortKey>(options: SkipNulls): BuiltInCombiner<T, NonNullable<T> | null>;
  max<T, Key extends SortKey>(
    select: (value: T) => Key,
    options: SkipNulls,
  ): BuiltInCombiner<T, NonNullable<Key> | null>;

  /**
   * An array of the `count` largest values, largest first. Holds `count` values for each key.
   * @example moviesByYear.combineByKey(combiners.top(3, (movie) => movie.rating))
   */
  top<T extends SortKey>(count: number): BuiltInCombiner<T, T[]>;
  top<T>(count: number, order: Order<T>): BuiltInCombiner<T, T[]>;

  /**
   * About how many different values there are. `error`, from 0.002 to 0.1, bounds the relative standard error.
   * At the default it counts exactly up to 1,024, and holds 16 KB for a key with more.
   * @example visitsByPage.combineByKey(combiners.approxDistinct((visit) => visit.user))
   */
  approxDistinct(options?: Approximation & Partial<SkipNulls>): BuiltInCombiner<unknown, number>;
  approxDistinct<T>(
    select: (value: T) => unknown,
    options?: Approximation & Partial<SkipNulls>,
  ): BuiltInCombiner<T, number>;

  /**
   * For each fraction, a value whose rank is within `error` times the count of it; 0 and 1 give the exact extremes.
   * At the default it is exact up to 3,200 values, and holds as many again each time the input doubles.
   * @example latencies.combine(combiners.approxQuantiles([0.5, 0.99]))
   */
  approxQuantiles<const Fractions extends readonly number[]>(
    fractions: Fractions,
    options?: Approximation,
  ): BuiltInCombiner<number, { -readonly [I in keyof Fractions]: number }>;
  approxQuantiles<T, const Fractions extends readonly number[]>(
    fractions: Fractions,
    select: (value: T) => number,
    options?: Approximation,
  ): BuiltInCombiner<T, { -readonly [I in keyof Fractions]: number }>;
  approxQuantiles<T, const Fractions extends readonly number[]>(
    fractions: Fractions,
    select: (value: T) => Maybe<number>,
    options: Approximation & SkipNulls,
  ): BuiltInCombiner<T, { -readonly [I in keyof Fractions]: number } | null>;

  /**
   * An object with one result for each of `columns`, from the values for which `column` gives that name. A column
   * with no values is null, and a value of no column is an error. Holds an accumulator for each column.
   * @example sales.combineByKey(combiners.pivot(['EU', 'US'], (sale) => sale.region, combiners.count()))
   */
  pivot<T, const Column extends string | number, Out, Accumulator = unknown>(
    columns: readonly Column[],
    column: (value: T) => string | number,
    combiner: BuiltInCombiner<NoInfer<T>, Out, unknown> | Combiner<NoInfer<T>, Accumulator, Out>,
  ): BuiltInCombiner<T, Record<Column, Out | null>>;

  /**
   * Several combiners in one pass. No values give no result, unless every member has one for none.
   * @example sales.combineByKey(combiners.all({ n: combiners.count(), mean: combiners.mean((sale) => sale.amount) }))
   */
  all<T, Members extends object>(
    members: Members & Readonly<Record<string, Member<T>>>,
  ): BuiltInCombiner<
    T,
    { -readonly [Name in keyof Members]: ResultOf<Members[Name]> },
    { -readonly [Name in keyof Members]: WholeResultOf<Members[Name]> }
  >;
}

const MOST_ARGUMENTS: Readonly<Record<keyof Combiners, number>> = {
  count: 2,
  sum: 2,
  mean: 2,
  min: 2,
  max: 2,
  top: 2,
  approxDistinct: 2,
  approxQuantiles: 3,
  pivot: 3,
  all: 1,
};

function expose(name: keyof Combiners): (...args: unknown[]) => unknown {
  const make: (check: Arguments, ...args: unknown[]) => unknown = BUILT_IN[name];
  const create = (...args: unknown[]): unknown => {
    const check = new Arguments(`combiners.${name}`);
    check.atMost(MOST_ARGUMENTS[name], args);
    return { [COMBINER]: make(check, ...args) };
  };
  // Marked, so that passing it uncalled is not mistaken for a plain combining function.
  return Object.assign(create, { [COMBINER]: name });
}

const names = Object.keys(BUILT_IN) as (keyof Combiners)[];

export const combiners = Object.fromEntries(names.map((name) => [name, expose(name)])) as unknown as Combiners;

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

/** The sum of numbers, of bigints or of Decimals. */
export type Total<N> = N extends bigint ? bigint : N extends Decimal ? Decimal : number;

type Average<N> = N extends Decimal ? Decimal : number;

/** With no values there is no telling that they would have been bigints or Decimals. */
export type TotalOrZero<N> = N extends bigint ? bigint | 0 : N extends Decimal ? Decimal | 0 : number;
