import type { Coder } from '../coders/coder';
import type { DeadLetter } from '../plan/context';
import type { Sink } from '../plan/sink';
import { Arguments, refuseExtraArguments } from '../transforms/arguments';
import { batch } from '../transforms/batch';
import { withCoder } from '../transforms/coders';
import { COLLECTION, type CollectionRef } from '../transforms/collection-ref';
import { union } from '../transforms/element-wise';
import { write } from '../transforms/read-write';
import { reshuffle } from '../transforms/reshuffle';
import { splittableParDo, type SplittableDoFn } from '../transforms/splittable';
import { applyComposite } from '../transforms/step-builder';
import { SideInput, view } from '../transforms/views';
import { waitFor } from '../transforms/wait-for';
import { TimeSteps } from './chain/time-steps';
import type { FieldsOf, NeedsFittingSink, NeedsPairs, Pair, Stored } from './types/elements';
import type { Inferring, SinkError, WhyMisfit } from './types/sink-fit';
import type { AcceptsDeadLetters, DeadLetterOptions, NoSidesDeclared, StepOptions } from './types/step-options';

/** The elements that steps failed on. Give it to steps as `deadLetters`, and use it like any other collection. */
export interface DeadLetters<Element = unknown> extends PCollection<DeadLetter<Element>>, AcceptsDeadLetters<Element> {}

export type ElementOf<C> = C extends PCollection<infer T> ? T : never;

/**
 * A collection that will exist when the job runs. Each method adds a step and returns its result; use one collection
 * twice to branch. The steps that take a callback, pairs, the whole collection or event time are in `chain/`.
 */
export class PCollection<out T> extends TimeSteps<T> {
  /**
   * Renames the step that made this collection, in errors, logs and `explain`. Costs nothing.
   * @example lines.map(parse).named('parse')
   */
  named(name: string): this {
    const { builder, step } = this[COLLECTION];
    builder.renameStep(step, new Arguments('named').name(name, 'the name'));
    return this;
  }

  /**
   * Calls a composite: a plain function that adds steps, which are then named after it. `deadLetters` is the default
   * for the steps inside. Costs what they do.
   * @example lines.apply(countWords)
   */
  apply<Result>(
    composite: (input: PCollection<T>) => Result,
    options?: DeadLetterOptions<unknown> & { readonly name?: string },
  ): Result {
    return applyComposite(this[COLLECTION].builder, this, composite, options) as Result;
  }

  /**
   * The elements of all the collections, repeats included. Holds nothing.
   * @example january.union(february, march)
   */
  union<Others extends readonly PCollection<unknown>[]>(...others: Others): PCollection<T | ElementOf<Others[number]>> {
    return this.derive(union(this[COLLECTION], others));
  }

  /**
   * Arrays of `size` neighbours; the last of each task may be shorter. Holds one array.
   * @example rows.batch(500).tap(insertMany)
   */
  batch(size: number): PCollection<T[]> {
    return this.derive(batch(this[COLLECTION], size));
  }

  /**
   * Spreads the elements evenly over new tasks, as is useful after a step that makes many from few. A retry of a later
   * step does not repeat earlier ones. Shuffles every element.
   * @example folders.flatMap(listFiles).reshuffle().map(makeThumbnail)
   */
  reshuffle(): PCollection<T> {
    return this.derive(reshuffle(this[COLLECTION]));
  }

  /**
   * Cuts the work for each element into ranges, which run in parallel. Shuffles each range with a copy of its element.
   * @example books.splittableParDo({ split: (book) => book.chapters, process: (book, chapter) => index(book, chapter) })
   */
  splittableParDo<E, Range, U, Sides = NoSidesDeclared>(
    this: PCollection<E>,
    fn: SplittableDoFn<NoInfer<E>, Range, U, NoInfer<Sides>>,
    options?: StepOptions<NoInfer<E | [Range, E]>, Sides>,
  ): PCollection<U> {
    return this.derive(splittableParDo(this[COLLECTION], fn, options));
  }

  /**
   * Says how this collection's elements are stored, and those of later steps that keep them. Costs its calls.
   * @example prices.withCoder({ encode: (price) => price.cents, decode: (cents) => new Money(cents) })
   */
  withCoder<E, Encoded>(this: PCollection<E>, coder: Coder<NoInfer<E>, Encoded>): PCollection<T>;
  withCoder(coder: unknown): unknown {
    withCoder(this[COLLECTION], coder);
    return this;
  }

  /**
   * Writes the elements. They appear when the whole job has succeeded. Holds a small buffer.
   * @example movies.write(jsonl('movies.jsonl'))
   */
  write<E, Given = unknown>(
    this: PCollection<E>,
    sink: SinkError<
      WhyMisfit<E, Given>,
      NoInfer<Sink<E & Stored<E>, FieldsOf<E>>> | NeedsFittingSink | Inferring<Given>
    >,
    options?: DeadLetterOptions<T>,
  ): void;
  write(sink: unknown, options?: unknown): void {
    write(this[COLLECTION], sink, options);
  }

  /**
   * The same elements, once the collections are complete and the sinks have committed. Such a sink commits before the
   * job has ended. In a stream, each window waits for the matching window of each. Holds what waits, on disk.
   * @example
   * customers.write(customerTable);
   * orders.waitFor(customerTable).write(orderTable);
   */
  waitFor(...signals: readonly (PCollection<unknown> | Sink<never, never>)[]): PCollection<T> {
    return this.derive(waitFor(this[COLLECTION], signals));
  }

  /**
   * The only element, as a side input. Several are an error, and so is none without a `default`. Each worker holds it.
   * @example scores.map((score, { sides }) => score / sides.best, { sides: { best: scores.max().asSingleton() } })
   */
  asSingleton<Default = never>(options?: { readonly default: Default }): SideInput<T | NoInfer<Default>> {
    return new SideInput(view(this[COLLECTION], 'singleton', options));
  }

  /**
   * The elements as an array, as a side input. Each worker holds them all.
   * @example lines.filter((line, { sides }) => sides.terms.some((t) => line.includes(t)), { sides: { terms: terms.asList() } })
   */
  asList(): SideInput<readonly T[]> {
    return new SideInput(view(this[COLLECTION], 'list'));
  }

  /**
   * The elements as a side input that is read from disk each time it is iterated, so it need not fit in memory.
   * @example queries.map((query, { sides }) => nearest(query, sides.points), { sides: { points: points.asIterable() } })
   */
  asIterable(): SideInput<Iterable<T>> {
    return new SideInput(view(this[COLLECTION], 'iterable'));
  }

  /**
   * The elements as a set that compares by value, as a side input. Each worker holds them all.
   * @example words.filter((word, { sides }) => !sides.stop.has(word), { sides: { stop: stopWords.asSet() } })
   */
  asSet(): SideInput<ReadonlySet<T>> {
    return new SideInput(view(this[COLLECTION], 'set'));
  }

  /**
   * The pairs as a map that compares keys by value, as a side input. A repeated key is an error. Each worker holds it.
   * @example sales.map((sale, { sides }) => sides.rates.get(sale.currency), { sides: { rates: rates.asMap() } })
   */
  asMap<P extends Pair>(this: PCollection<P> | NeedsPairs): SideInput<ReadonlyMap<P[0], P[1]>>;
  asMap(): unknown {
    return new SideInput(view(this[COLLECTION], 'map'));
  }

  /**
   * Like `asMap`, with an array of all the values of each key. Each worker holds it.
   * @example users.map((user, { sides }) => sides.roles.get(user.id) ?? [], { sides: { roles: roles.asMultiMap() } })
   */
  asMultiMap<P extends Pair>(this: PCollection<P> | NeedsPairs): SideInput<ReadonlyMap<P[0], readonly P[1][]>>;
  asMultiMap(): unknown {
    return new SideInput(view(this[COLLECTION], 'multiMap'));
  }

  protected override derive<U>(collection: CollectionRef): PCollection<U> {
    return new PCollection(collection);
  }
}

refuseExtraArguments(PCollection.prototype, ['union', 'coGroup', 'partition', 'waitFor']);
