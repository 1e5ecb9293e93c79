import type { PlanBuilder } from '../plan/plan-builder';
import type { Source } from '../plan/source';
import { refuseExtraArguments } from '../transforms/arguments';
import { coGroupByName } from '../transforms/group';
import { create, deadLetterQueue, read } from '../transforms/read-write';
import { PCollection, type DeadLetters, type ElementOf } from './collection';
import type { Items, NeedsSameKeys, Pair } from './types/elements';
import type { DeadLetterOptions } from './types/step-options';

type PairOf<C> = Extract<ElementOf<C>, Pair>;
type KeyOf<C> = PairOf<C>[0];

/** The names of the collections whose type of key covers those of all the others. */
type Widest<Named> = {
  [Name in keyof Named]: [NonNullable<KeyOf<Named[keyof Named]>>] extends [KeyOf<Named[Name]>] ? Name : never;
}[keyof Named];

type WithSameKeys<Named> = [Widest<Named>] extends [never] ? NeedsSameKeys : unknown;

/** The `p` that `build` is given, where chains start. */
export class PipelineRoot {
  readonly #builder: PlanBuilder;

  constructor(builder: PlanBuilder) {
    this.#builder = builder;
  }

  /**
   * The records of a source. With `deadLetters`, a bad record's text goes there. Each task holds one chunk of input.
   * @example p.read(csv('titles.csv', { schema: Title }))
   */
  read<T>(source: Source<T>, options?: DeadLetterOptions<string>): PCollection<T> {
    return new PCollection(read(this.#builder, source, options));
  }

  /**
   * The given items, which steps get copies of. Every worker makes and holds them all, so they must be the same each time.
   * @example p.create([['a', 1], ['b', 2]])
   */
  create<T>(items: Items<T>): PCollection<T> {
    return new PCollection(create(this.#builder, 'create', items));
  }

  /**
   * One element, `undefined`, to start work that has no input. Holds nothing.
   * @example p.impulse().flatMap(() => listBuckets())
   */
  impulse(): PCollection<undefined> {
    return new PCollection(create(this.#builder, 'impulse', [undefined]));
  }

  /**
   * For each key of any of the collections, its values in each, by name. Costs what `groupByKey` does.
   * @example p.coGroup({ titles, ratings }).map(([id, { titles, ratings }]) => ...)
   */
  coGroup<Named extends Readonly<Record<keyof Named, PCollection<Pair> | NeedsSameKeys>>>(
    collections: Named & WithSameKeys<Named>,
  ): PCollection<[KeyOf<Named[keyof Named]>, { -readonly [Name in keyof Named]: Iterable<PairOf<Named[Name]>[1]> }]> {
    return new PCollection(coGroupByName(this.#builder, collections));
  }

  /**
   * A collection for the elements that steps fail on. Something must read it. The job fails if any one step sends
   * more than `maxShare`, from 0 to 1, of its input there. Holds nothing.
   * @example
   * const failed = p.deadLetters<string>({ maxShare: 0.01 });
   * lines.map(parse, { deadLetters: failed }).write(jsonl('rows.jsonl'));
   * failed.write(deadLetterFile('failed.jsonl'));
   */
  deadLetters<Element = unknown>(options?: { readonly maxShare?: number }): DeadLetters<Element> {
    return new PCollection(deadLetterQueue(this.#builder, options)) as DeadLetters<Element>;
  }
}

refuseExtraArguments(PipelineRoot.prototype);
