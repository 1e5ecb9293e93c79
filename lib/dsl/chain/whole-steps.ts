import type { Decimal } from '../../schema/values/decimal';
import { COLLECTION } from '../../transforms/collection-ref';
import { combineAll, countByValue } from '../../transforms/combine';
import { BUILT_IN } from '../../transforms/combiners/built-in';
import { readCombiner } from '../../transforms/combiners/user-defined';
import { take, top } from '../../transforms/pick';
import { sample } from '../../transforms/sample';
import { distinct, intersect, subtract } from '../../transforms/sets';
import { sortBy } from '../../transforms/sorting/sort-by';
import type { PCollection } from '../collection';
import type { BuiltInCombiner, Combiner, Reducer, ReducerWithSides, TotalOrZero } from '../combiners';
import type { NeedsNumbers, NeedsOrder, Order, SortKey } from '../types/elements';
import type { DeadLetterOptions, NoSidesDeclared, StepFn, StepOptions } from '../types/step-options';
import { AnalyticSteps } from './analytic-steps';

interface SortOptions<T> extends DeadLetterOptions<T> {
  readonly descending?: boolean;
}

/** The methods of `PCollection` whose result depends on all its elements. */
export abstract class WholeSteps<out T> extends AnalyticSteps<T> {
  /**
   * Folds all elements into one. Each task holds one accumulator. A plain function must be associative and
   * commutative, and gives no element for an empty collection.
   * @example
   * sizes.combine(Math.max);
   * sales.combine(combiners.all({ n: combiners.count(), total: combiners.sum((sale) => sale.amount) }));
   */
  combine<Out, Accumulator = unknown, Sides = NoSidesDeclared>(
    combiner: BuiltInCombiner<T, unknown, Out> | Combiner<T, Accumulator, Out, NoInfer<Sides>>,
    options?: StepOptions<T, Sides>,
  ): PCollection<Out>;
  combine<E, Sides>(
    this: PCollection<E>,
    reduce: ReducerWithSides<NoInfer<E>, Sides>,
    options: StepOptions<T, Sides> & { readonly sides: object },
  ): PCollection<T>;
  combine<E>(this: PCollection<E>, reduce: Reducer<NoInfer<E>>, options?: DeadLetterOptions<T>): PCollection<T>;
  combine(combiner: unknown, options?: unknown): unknown {
    return this.derive(combineAll(this[COLLECTION], 'combine', (check) => readCombiner(check, combiner), options));
  }

  /**
   * One number: how many elements there are, which may be 0. Holds that number.
   * @example titles.count()
   */
  count(): PCollection<number> {
    return this.derive(combineAll(this[COLLECTION], 'count', BUILT_IN.count));
  }

  /**
   * `[element, count]` for each different element. Holds each of those once, within the budget.
   * @example words.countByValue()
   */
  countByValue(): PCollection<[T, number]> {
    return this.derive(countByValue(this[COLLECTION]));
  }

  /**
   * The sum of the elements, or of what `select` picks: 0 for none. Holds one number, bigint or Decimal.
   * @example sales.sum((sale) => sale.amount)
   */
  sum<N extends number | bigint | Decimal>(this: PCollection<N> | NeedsNumbers): PCollection<TotalOrZero<N>>;
  sum<N extends number | bigint | Decimal>(
    select: (element: T) => N,
    options?: DeadLetterOptions<T>,
  ): PCollection<TotalOrZero<N>>;
  sum(select?: unknown, options?: unknown): unknown {
    return this.#summarize('sum', select, options);
  }

  /**
   * The mean of the elements, or of what `select` picks. An empty collection gives no element. Holds two numbers.
   * @example movies.mean((movie) => movie.rating)
   */
  mean(this: PCollection<number | bigint> | NeedsNumbers): PCollection<number>;
  mean(select: (element: T) => number | bigint, options?: DeadLetterOptions<T>): PCollection<number>;
  mean(this: PCollection<Decimal> | NeedsNumbers): PCollection<Decimal>;
  mean(select: (element: T) => Decimal, options?: DeadLetterOptions<T>): PCollection<Decimal>;
  mean(select?: unknown, options?: unknown): unknown {
    return this.#summarize('mean', select, options);
  }

  /**
   * The least element, or the least of what `select` picks. An empty collection gives no element. Holds one value.
   * @example movies.min((movie) => movie.year)
   */
  min(this: PCollection<NonNullable<SortKey>> | NeedsOrder): PCollection<T>;
  min<Key extends NonNullable<SortKey>>(select: (element: T) => Key, options?: DeadLetterOptions<T>): PCollection<Key>;
  min(select?: unknown, options?: unknown): unknown {
    return this.#summarize('min', select, options);
  }

  /**
   * The greatest element, or the greatest of what `select` picks; `top(1, select)` gives the element that has it.
   * An empty collection gives no element. Holds one value.
   * @example movies.max((movie) => movie.rating)
   */
  max(this: PCollection<NonNullable<SortKey>> | NeedsOrder): PCollection<T>;
  max<Key extends NonNullable<SortKey>>(select: (element: T) => Key, options?: DeadLetterOptions<T>): PCollection<Key>;
  max(select?: unknown, options?: unknown): unknown {
    return this.#summarize('max', select, options);
  }

  /**
   * The `count` largest elements, largest first; the earlier wins a tie. Each task holds `count` elements.
   * @example counts.top(10, ([, n]) => n)
   */
  top(this: PCollection<SortKey> | NeedsOrder, count: number): PCollection<T>;
  top(count: number, order: Order<T>, options?: DeadLetterOptions<T>): PCollection<T>;
  top(count: unknown, order?: unknown, options?: unknown): unknown {
    return this.derive(top(this[COLLECTION], count, order, options));
  }

  /**
   * The first `count` elements, in order. The whole input is read, unless `stopEarly` is set. Each task holds `count` elements.
   * @example titles.take(5, { stopEarly: true })
   */
  take(count: number, options?: { readonly stopEarly?: boolean }): PCollection<T> {
    return this.derive(take(this[COLLECTION], count, options));
  }

  /**
   * `count` elements picked at random without replacement, or all if there are fewer. One seed gives one sample,
   * whatever the number of workers. Shuffles each different element once, and each task holds `count` of them.
   * @example titles.sample(1000, { seed: 7 })
   */
  sample(count: number, options?: { readonly seed?: number }): PCollection<T> {
    return this.derive(sample(this[COLLECTION], count, options));
  }

  /**
   * Sorts the whole collection, stably. Later element-wise steps, a sink and `outputs` keep the order.
   * Stores the input once and shuffles it once; it need not fit in memory.
   * @example movies.sortBy((movie) => [movie.year, movie.title])
   */
  sortBy(this: PCollection<SortKey> | NeedsOrder, order?: undefined, options?: SortOptions<T>): PCollection<T>;
  sortBy(order: Order<T>, options?: SortOptions<T>): PCollection<T>;
  sortBy(order?: unknown, options?: unknown): unknown {
    return this.derive(sortBy(this[COLLECTION], order, options));
  }

  /**
   * One of each set of equal elements, or the first element for each key. Holds one for each, within the budget.
   * @example events.distinct((event) => event.id)
   */
  distinct<Sides = NoSidesDeclared>(key?: StepFn<T, Sides, unknown>, options?: StepOptions<T, Sides>): PCollection<T> {
    return this.derive(distinct(this[COLLECTION], key, options));
  }

  /**
   * The elements that are in both collections, once each. Holds each different element once, within the budget.
   * @example buyers.intersect(subscribers)
   */
  intersect(other: PCollection<T>): PCollection<T> {
    return this.derive(intersect(this[COLLECTION], other));
  }

  /**
   * The elements that `other` lacks, repeats included. Holds each different element once, within the budget.
   * @example words.subtract(stopWords)
   */
  subtract(other: PCollection<T>): PCollection<T> {
    return this.derive(subtract(this[COLLECTION], other));
  }

  #summarize(name: 'sum' | 'mean' | 'min' | 'max', select: unknown, options: unknown): unknown {
    return this.derive(combineAll(this[COLLECTION], name, (check) => BUILT_IN[name](check, select), options));
  }
}
