import type { Decimal } from '../../schema/values/decimal';
import { batchByKey } from '../../transforms/batch';
import { COLLECTION } from '../../transforms/collection-ref';
import { combineByKey } from '../../transforms/combine';
import { BUILT_IN } from '../../transforms/combiners/built-in';
import { readCombiner } from '../../transforms/combiners/user-defined';
import { elementWise, keys, values } from '../../transforms/element-wise';
import { coGroup } from '../../transforms/group';
import { filterJoin } from '../../transforms/joins/filter-join';
import { join } from '../../transforms/joins/join';
import { groupInOrder } from '../../transforms/sorting/sorted-groups';
import type { PCollection } from '../collection';
import type { BuiltInCombiner, Combiner, Reducer, ReducerWithSides, Total } from '../combiners';
import type { NeedsNumberValues, NeedsPairs, NeedsSameKeys, One, Order, Pair } from '../types/elements';
import type { DeadLetterOptions, JoinOptions, NoSidesDeclared, StepFn, StepOptions } from '../types/step-options';
import { ElementSteps } from './element-steps';

/** Pairs whose keys can match those of `P`. */
export type Matching<P extends Pair> = Pair<P[0] | null | undefined>;

type PairOf<C> = C extends PCollection<infer P extends Pair> ? P : never;

/** The methods of `PCollection` that need `[key, value]` pairs. Order after a shuffle is unspecified. */
export abstract class PairSteps<out T> extends ElementSteps<T> {
  /**
   * The key of each pair, repeats included. Holds nothing.
   * @example counts.keys()
   */
  keys<P extends Pair>(this: PCollection<P> | NeedsPairs): PCollection<P[0]>;
  keys(): unknown {
    return this.derive(keys(this[COLLECTION]));
  }

  /**
   * The value of each pair. Holds nothing.
   * @example counts.values()
   */
  values<P extends Pair>(this: PCollection<P> | NeedsPairs): PCollection<P[1]>;
  values(): unknown {
    return this.derive(values(this[COLLECTION]));
  }

  /**
   * Replaces each value and keeps its key. Holds nothing.
   * @example titlesById.mapValues((title) => title.year)
   */
  mapValues<P extends Pair, U, Sides = NoSidesDeclared>(
    this: PCollection<P> | NeedsPairs,
    fn: StepFn<P[1], Sides, One<U>>,
    options?: StepOptions<NoInfer<P>, Sides>,
  ): PCollection<[P[0], U]>;
  mapValues(fn: unknown, options?: unknown): unknown {
    return this.derive(elementWise(this[COLLECTION], 'mapValues', fn, options));
  }

  /**
   * One `[key, values]` for each key. Shuffles every pair; a group need not fit in memory. It can be read again and
   * again until the steps that get it have returned, and becomes an array where it is written, shuffled or returned.
   * With `sortBy`, its values come in that order.
   * @example
   * titles.keyBy((title) => title.year).groupByKey();
   * clicksByUser.groupByKey({ sortBy: (click) => click.time });
   */
  groupByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    options?: DeadLetterOptions<NoInfer<P>> & { readonly sortBy?: Order<NoInfer<P[1]>> },
  ): PCollection<[P[0], Iterable<P[1]>]>;
  groupByKey(options?: unknown): unknown {
    return this.derive(groupInOrder(this[COLLECTION], options));
  }

  /**
   * `[key, values]` in arrays of at most `size`. Shuffles every pair, and holds one array at a time.
   * @example eventsByUser.batchByKey(500)
   */
  batchByKey<P extends Pair>(this: PCollection<P> | NeedsPairs, size: number): PCollection<[P[0], P[1][]]>;
  batchByKey(size: unknown): unknown {
    return this.derive(batchByKey(this[COLLECTION], size));
  }

  /**
   * Folds the values of each key, mostly before the shuffle. Holds one accumulator for each key, within the budget.
   * A plain function must be associative and commutative.
   * @example
   * scores.combineByKey((a, b) => a + b);
   * sales.combineByKey(combiners.mean((sale) => sale.amount));
   */
  combineByKey<P extends Pair, Out, Accumulator = unknown, Sides = NoSidesDeclared>(
    this: PCollection<P> | NeedsPairs,
    combiner: BuiltInCombiner<P[1], Out, unknown> | Combiner<P[1], Accumulator, Out, NoInfer<Sides>>,
    options?: StepOptions<NoInfer<P>, Sides>,
  ): PCollection<[P[0], Out]>;
  combineByKey<P extends Pair, Sides>(
    this: PCollection<P> | NeedsPairs,
    reduce: ReducerWithSides<P[1], Sides>,
    options: StepOptions<NoInfer<P>, Sides> & { readonly sides: object },
  ): PCollection<[P[0], P[1]]>;
  combineByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    reduce: Reducer<P[1]>,
    options?: DeadLetterOptions<NoInfer<P>>,
  ): PCollection<[P[0], P[1]]>;
  combineByKey(combiner: unknown, options?: unknown): unknown {
    return this.derive(
      combineByKey(this[COLLECTION], 'combineByKey', (check) => readCombiner(check, combiner), options),
    );
  }

  /**
   * Adds the numbers, bigints or Decimals of each key. Holds one for each key, within the budget.
   * @example sales.map((sale) => [sale.shop, sale.amount]).sumByKey()
   */
  sumByKey<P extends Pair<unknown, number | bigint | Decimal>>(
    this: PCollection<P> | NeedsNumberValues,
    options?: DeadLetterOptions<NoInfer<P>>,
  ): PCollection<[P[0], Total<P[1]>]>;
  sumByKey(options?: unknown): unknown {
    return this.derive(combineByKey(this[COLLECTION], 'sumByKey', (check) => BUILT_IN.sum(check, undefined), options));
  }

  /**
   * How many pairs have each key. Holds one number for each key, within the budget.
   * @example titles.keyBy((title) => title.year).countByKey()
   */
  countByKey<P extends Pair>(this: PCollection<P> | NeedsPairs): PCollection<[P[0], number]>;
  countByKey(): unknown {
    return this.derive(combineByKey(this[COLLECTION], 'countByKey', BUILT_IN.count));
  }

  /**
   * For each key of any of the collections, its values in each. Costs what `groupByKey` does.
   * @example titles.coGroup(ratings, crews).map(([id, [titles, ratings, crews]]) => ...)
   */
  coGroup<P extends Pair, Others extends readonly (PCollection<Matching<P>> | NeedsSameKeys)[]>(
    this: PCollection<P> | NeedsPairs,
    ...others: Others
  ): PCollection<
    [P[0] | PairOf<Others[number]>[0], [Iterable<P[1]>, ...{ [I in keyof Others]: Iterable<PairOf<Others[I]>[1]> }]]
  >;
  coGroup(...others: unknown[]): unknown {
    return this.derive(coGroup(this[COLLECTION], others));
  }

  /**
   * `[key, [a, b]]` for every two values that share a key. Shuffles both sides, and no key's values need fit in
   * memory. With `broadcast`, each worker holds all of `other` instead.
   * @example titles.join(ratings).map(([, [title, rating]]) => ({ ...title, ...rating }))
   */
  join<P extends Pair, Q extends Matching<P>>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Q> | NeedsSameKeys,
    options?: JoinOptions,
  ): PCollection<[P[0], [P[1], Q[1]]]>;
  join(other: unknown, options?: unknown): unknown {
    return this.derive(join('join', this[COLLECTION], other, options));
  }

  /**
   * `join`, plus `[key, [a, undefined]]` for each value here that has no match. Costs what `join` does.
   * @example titles.leftJoin(ratings).map(([, [title, rating]]) => [title.name, rating?.average])
   */
  leftJoin<P extends Pair, Q extends Matching<P>>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Q> | NeedsSameKeys,
    options?: JoinOptions,
  ): PCollection<[P[0], [P[1], Q[1] | undefined]]>;
  leftJoin(other: unknown, options?: unknown): unknown {
    return this.derive(join('leftJoin', this[COLLECTION], other, options));
  }

  /**
   * `join`, plus `[key, [undefined, b]]` for each value of `other` that has no match. Costs what `join` does.
   * @example ratings.rightJoin(titles)
   */
  rightJoin<P extends Pair, Q extends Matching<P>>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Q> | NeedsSameKeys,
  ): PCollection<[Q[0], [P[1] | undefined, Q[1]]]>;
  rightJoin(other: unknown, options?: unknown): unknown {
    return this.derive(join('rightJoin', this[COLLECTION], other, options));
  }

  /**
   * `join`, plus the values of either side that have no match, beside `undefined`. Costs what `join` does.
   * @example yesterday.fullJoin(today).filter(([, [before, after]]) => before !== after)
   */
  fullJoin<P extends Pair, Q extends Matching<P>>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Q> | NeedsSameKeys,
  ): PCollection<[P[0] | Q[0], [P[1] | undefined, Q[1] | undefined]]>;
  fullJoin(other: unknown, options?: unknown): unknown {
    return this.derive(join('fullJoin', this[COLLECTION], other, options));
  }

  /**
   * The pairs whose key `other` has. Shuffles them and the keys of `other`; with `broadcast`, each worker holds those keys.
   * @example titles.semiJoin(ratings)
   */
  semiJoin<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Matching<P>> | NeedsSameKeys,
    options?: JoinOptions,
  ): PCollection<P>;
  semiJoin(other: unknown, options?: unknown): unknown {
    return this.derive(filterJoin('semiJoin', this[COLLECTION], other, options));
  }

  /**
   * The pairs whose key `other` lacks. Costs what `semiJoin` does.
   * @example users.antiJoin(banned, { broadcast: true })
   */
  antiJoin<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Matching<P>> | NeedsSameKeys,
    options?: JoinOptions,
  ): PCollection<P>;
  antiJoin(other: unknown, options?: unknown): unknown {
    return this.derive(filterJoin('antiJoin', this[COLLECTION], other, options));
  }
}
