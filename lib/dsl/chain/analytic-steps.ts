import { COLLECTION } from '../../transforms/collection-ref';
import { asOfJoin } from '../../transforms/joins/as-of-join';
import { latestByKey } from '../../transforms/pick';
import { sampleByKey } from '../../transforms/sample';
import { lagByKey, rankByKey, scanByKey } from '../../transforms/sorting/sorted-groups';
import type { PCollection } from '../collection';
import type { BuiltInCombiner, Combiner, Reducer } from '../combiners';
import type { NeedsPairs, NeedsSameKeys, Order, Pair, SortKey } from '../types/elements';
import type { DeadLetterOptions } from '../types/step-options';
import { PairSteps, type Matching } from './pair-steps';

interface AsOfOptions<P extends Pair, Q extends Pair, Time> extends DeadLetterOptions<P | Q> {
  readonly time: (value: P[1]) => Time | null | undefined;
  /** Gives the same type as `time`. */
  readonly otherTime: (value: Q[1]) => NoInfer<Time> | null | undefined;
}

/** The methods of `PCollection` that depend on an order within each key. Ties keep the order of the input. */
export abstract class AnalyticSteps<out T> extends PairSteps<T> {
  /**
   * The value of each key that comes last in the order; the earlier wins a tie. Holds one for each key, within the budget.
   * @example versions.keyBy((row) => row.id).latestByKey((row) => row.updatedAt)
   */
  latestByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    order: Order<NoInfer<P[1]>>,
    options?: DeadLetterOptions<NoInfer<P>>,
  ): PCollection<[P[0], P[1]]>;
  latestByKey(order: unknown, options?: unknown): unknown {
    return this.derive(latestByKey(this[COLLECTION], order, options));
  }

  /**
   * `[key, [value, rank]]`, counting from 1. Ties rank 1, 1, 3; with `denseRank` 1, 1, 2; with `rowNumber` 1, 2, 3.
   * Costs what `groupByKey` does.
   * @example moviesByYear.rankByKey((movie) => ({ descending: movie.rating }))
   */
  rankByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    order: Order<NoInfer<P[1]>>,
    options?: DeadLetterOptions<NoInfer<P>> & { readonly method?: 'rank' | 'denseRank' | 'rowNumber' },
  ): PCollection<[P[0], [P[1], number]]>;
  rankByKey(order: unknown, options?: unknown): unknown {
    return this.derive(rankByKey(this[COLLECTION], order, options));
  }

  /**
   * `[key, [value, previous]]`, with the value `offset` places earlier in the order, by default 1. Costs what
   * `groupByKey` does.
   * @example pricesByProduct.lagByKey((price) => price.since)
   */
  lagByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    order: Order<NoInfer<P[1]>>,
    options?: DeadLetterOptions<NoInfer<P>> & { readonly offset?: number },
  ): PCollection<[P[0], [P[1], P[1] | undefined]]>;
  lagByKey(order: unknown, options?: unknown): unknown {
    return this.derive(lagByKey(this[COLLECTION], order, options));
  }

  /**
   * `[key, [value, result]]`, where the result combines the key's values up to and including this one: a running total.
   * Costs what `groupByKey` does.
   * @example ordersByCustomer.scanByKey((order) => order.placedAt, combiners.sum((order) => order.amount))
   */
  scanByKey<P extends Pair, Out, Accumulator = unknown>(
    this: PCollection<P> | NeedsPairs,
    order: Order<NoInfer<P[1]>>,
    combiner: BuiltInCombiner<P[1], Out, unknown> | Combiner<P[1], Accumulator, Out>,
    options?: DeadLetterOptions<NoInfer<P>>,
  ): PCollection<[P[0], [P[1], Out]]>;
  scanByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    order: Order<NoInfer<P[1]>>,
    reduce: Reducer<P[1]>,
    options?: DeadLetterOptions<NoInfer<P>>,
  ): PCollection<[P[0], [P[1], P[1]]]>;
  scanByKey(order: unknown, combiner: unknown, options?: unknown): unknown {
    return this.derive(scanByKey(this[COLLECTION], order, combiner, options));
  }

  /**
   * `[key, [a, b]]` for each value here, with the latest value of `other` at or before its time, or `undefined`.
   * Costs what `join` does.
   * @example orders.asOfJoin(prices, { time: (order) => order.placedAt, otherTime: (price) => price.since })
   */
  asOfJoin<P extends Pair, Q extends Matching<P>, Time extends NonNullable<SortKey>>(
    this: PCollection<P> | NeedsPairs,
    other: PCollection<Q> | NeedsSameKeys,
    options: AsOfOptions<NoInfer<P>, NoInfer<Q>, Time>,
  ): PCollection<[P[0], [P[1], Q[1] | undefined]]>;
  asOfJoin(other: unknown, options: unknown): unknown {
    return this.derive(asOfJoin(this[COLLECTION], other, options));
  }

  /**
   * `[key, values]` with `count` of each key's values, picked as `sample` picks. Holds `count` values for each key,
   * within the budget.
   * @example reviewsByLanguage.sampleByKey(100, { seed: 7 })
   */
  sampleByKey<P extends Pair>(
    this: PCollection<P> | NeedsPairs,
    count: number,
    options?: { readonly seed?: number },
  ): PCollection<[P[0], P[1][]]>;
  sampleByKey(count: unknown, options?: unknown): unknown {
    return this.derive(sampleByKey(this[COLLECTION], count, options));
  }
}
