import type { StepContext } from '../../plan/context';
import { COLLECTION, type CollectionRef } from '../../transforms/collection-ref';
import { elementWise } from '../../transforms/element-wise';
import { parDo, route } from '../../transforms/par-do';
import { partition } from '../../transforms/partition';
import { mapBatches, mapConcurrent } from '../../transforms/services/map-calls';
import type { PCollection } from '../collection';
import type { DoFn, Output, RouteFn } from '../do-fn';
import type { AnyValue, Awaitable, Elements, NeedsIterable, One, PairHint } from '../types/elements';
import type { CallOptions, NoSidesDeclared, StepFn, StepOptions } from '../types/step-options';

/** The methods of `PCollection` that look at one element at a time. Callbacks may be async; order is kept. */
export abstract class ElementSteps<out T> {
  readonly [COLLECTION]: CollectionRef & { readonly element?: T };

  constructor(collection: CollectionRef) {
    this[COLLECTION] = collection;
  }

  /**
   * Replaces each element with the callback's result. Holds nothing.
   * @example words.map((word) => [word, word.length])
   */
  map<U, Sides = NoSidesDeclared>(fn: StepFn<T, Sides, One<U>>, options?: StepOptions<T, Sides>): PCollection<U> {
    return this.derive(elementWise(this[COLLECTION], 'map', fn, options));
  }

  /**
   * Replaces each element with any number of others. Holds nothing, or with dead letters one element's results.
   * @example lines.flatMap((line) => line.split(' '))
   */
  flatMap<U extends AnyValue, Sides = NoSidesDeclared>(
    fn: StepFn<T, Sides, Elements<U> | PromiseLike<Elements<U>> | NeedsIterable>,
    options?: StepOptions<T, Sides>,
  ): PCollection<U> {
    return this.derive(elementWise(this[COLLECTION], 'flatMap', fn, options));
  }

  /**
   * Keeps the elements that pass. A type guard narrows the result. Holds nothing.
   * @example titles.filter((title) => title.type === 'movie')
   */
  filter<U extends T, Sides = NoSidesDeclared>(
    guard: (element: T, context: StepContext<NoInfer<Sides>>) => element is U,
    options?: StepOptions<T, Sides>,
  ): PCollection<U>;
  filter<Sides = NoSidesDeclared>(
    predicate: StepFn<T, Sides, unknown>,
    options?: StepOptions<T, Sides>,
  ): PCollection<T>;
  filter(predicate: unknown, options?: unknown): unknown {
    return this.derive(elementWise(this[COLLECTION], 'filter', predicate, options));
  }

  /**
   * Calls the function for its effect, and passes each element on. A retried task calls it again. Holds nothing.
   * @example orders.tap((order, { metrics }) => metrics.distribution('total').update(order.total))
   */
  tap<Sides = NoSidesDeclared>(fn: StepFn<T, Sides, unknown>, options?: StepOptions<T, Sides>): PCollection<T> {
    return this.derive(elementWise(this[COLLECTION], 'tap', fn, options));
  }

  /**
   * Makes a `[key, element]` pair of each element. Keys are compared by value. Holds nothing.
   * @example titles.keyBy((title) => title.tconst)
   */
  keyBy<Key, Sides = NoSidesDeclared>(
    fn: StepFn<T, Sides, One<Key>>,
    options?: StepOptions<T, Sides>,
  ): PCollection<[Key, T]> {
    return this.derive(elementWise(this[COLLECTION], 'keyBy', fn, options));
  }

  /**
   * The general step: a function that returns an iterable, as for `flatMap`, or a DoFn with lifecycle hooks.
   * Holds nothing, or with dead letters one element's results.
   * @example titles.parDo(function* (title) { for (const genre of title.genres) yield [genre, title]; })
   */
  parDo<U extends AnyValue, Sides = NoSidesDeclared, Self = unknown>(
    fn:
      | StepFn<T, Sides, Elements<U> | PromiseLike<Elements<U>> | NeedsIterable>
      | (DoFn<T, U, NoInfer<Sides>> & Self & ThisType<Self>),
    options?: StepOptions<T, Sides>,
  ): PCollection<U> {
    return this.derive(parDo(this[COLLECTION], fn, options));
  }

  /**
   * A step with several outputs, each with a name and a type. Holds what `parDo` does.
   * @example
   * const { numbers, words } = tokens.route({ numbers: output<number>(), words: output<string>() }, (token, { emit }) =>
   *   /^\d+$/.test(token) ? emit.numbers(Number(token)) : emit.words(token),
   * );
   */
  route<Outputs, Sides = NoSidesDeclared>(
    outputs: { readonly [Name in keyof Outputs]: Output<Outputs[Name]> },
    fn: NoInfer<RouteFn<T, Outputs, Sides>> | NoInfer<RouteFn<T, Outputs, Sides>['processElement']>,
    options?: StepOptions<T, Sides>,
  ): { -readonly [Name in keyof Outputs]: PCollection<Outputs[Name]> } {
    return this.#deriveEach(route(this[COLLECTION], outputs, fn, options)) as never;
  }

  /**
   * Sends each element to one of several collections: by a predicate, by an index or by a name. Holds nothing.
   * @example
   * const [adults, minors] = people.partition((person) => person.age >= 18);
   * const shards = people.partition(4, (person) => person.id % 4);
   * const { eu, us } = people.partition(['eu', 'us'], (person) => person.region);
   */
  partition<U extends T, Sides = NoSidesDeclared>(
    guard: (element: T, context: StepContext<NoInfer<Sides>>) => element is U,
    options?: StepOptions<T, Sides>,
  ): [passed: PCollection<U>, failed: PCollection<[Exclude<T, U>] extends [never] ? T : Exclude<T, U>>];
  partition<Sides = NoSidesDeclared>(
    predicate: StepFn<T, Sides, unknown>,
    options?: StepOptions<T, Sides>,
  ): [passed: PCollection<T>, failed: PCollection<T>];
  partition<Sides = NoSidesDeclared>(
    count: number,
    fn: StepFn<T, Sides, Awaitable<number>>,
    options?: StepOptions<T, Sides>,
  ): PCollection<T>[];
  partition<const Name extends string, Sides = NoSidesDeclared>(
    names: readonly Name[],
    fn: StepFn<T, Sides, Awaitable<NoInfer<Name>>>,
    options?: StepOptions<T, Sides>,
  ): Record<Name, PCollection<T>>;
  partition(...args: unknown[]): unknown {
    return this.#deriveEach(partition(this[COLLECTION], args));
  }

  /**
   * `map` for calls to a service: calls overlap, within limits that hold over all workers, and order is kept.
   * Each task holds up to 8 times `concurrency` elements.
   * @example ids.mapConcurrent((id, { signal }) => fetchUser(id, signal), { concurrency: 20, timeout: '5s', retry: {} })
   */
  mapConcurrent<U, Sides = NoSidesDeclared>(
    fn: StepFn<T, Sides, One<U>>,
    options?: CallOptions<T, Sides>,
  ): PCollection<U> {
    return this.derive(mapConcurrent(this[COLLECTION], fn, options));
  }

  /**
   * `mapConcurrent` for a service that takes up to `size` elements in a call. The callback returns one result for each.
   * A call that fails, fails all its elements. Each task holds up to 8 times `concurrency` batches.
   * @example texts.mapBatches((batch, { signal }) => embed(batch, signal), { size: 100, concurrency: 4 })
   */
  mapBatches<U extends AnyValue, Sides = NoSidesDeclared>(
    fn: StepFn<T[], Sides, Awaitable<readonly (U | PairHint)[]>>,
    options: CallOptions<T, Sides> & { readonly size: number },
  ): PCollection<U> {
    return this.derive(mapBatches(this[COLLECTION], fn, options));
  }

  protected abstract derive<U>(collection: CollectionRef): PCollection<U>;

  #deriveEach(collections: CollectionRef[] | Record<string, CollectionRef>): unknown {
    if (Array.isArray(collections)) return collections.map((collection) => this.derive(collection));
    return Object.fromEntries(Object.entries(collections).map(([name, collection]) => [name, this.derive(collection)]));
  }
}
