// Checked by the compiler in chain.test.ts, and never run.
import { expectTypeOf } from 'expect-type';
import {
  coder,
  combiners,
  csv,
  deadLetterFile,
  field,
  jsonl,
  output,
  pipeline,
  schema,
  text,
  type Combiner,
  type DeadLetter,
  type DoFn,
  type DoFnContext,
  type PCollection,
  type PipelineRoot,
  type RouteFn,
  type SideInput,
  type Sink,
  type StepContext,
} from '../../../lib';
import { assertThat, runJob, runTransform } from '../../../lib/testing';

type Movie = { id: string; year: number; rating: number | null };

declare const p: PipelineRoot;
declare const words: PCollection<string>;
declare const numbers: PCollection<number>;
declare const bigints: PCollection<bigint>;
declare const movies: PCollection<Movie>;
declare const counts: PCollection<[string, number]>;
declare const flags: PCollection<[string, boolean]>;
declare const byId: PCollection<[string, Movie]>;
declare const byYear: PCollection<[number, Movie]>;
declare const mixed: PCollection<string | number>;

declare function elementOf<T>(collection: PCollection<T>): T;
declare function valueOf<T>(side: SideInput<T>): T;
function holds<T>(collection: PCollection<T>) {
  return expectTypeOf(elementOf(collection));
}

export function starts() {
  holds(p.create([1, 2])).toEqualTypeOf<number>();
  holds(p.create([['a', 1]])).toEqualTypeOf<[string, number]>();
  holds(p.create(new Map([['a', 1]]))).toEqualTypeOf<[string, number]>();
  holds(p.create([{ a: 1, tags: ['x', 'y'] }])).toEqualTypeOf<{ a: number; tags: string[] }>();
  holds(p.impulse()).toEqualTypeOf<undefined>();
  holds(p.read(text('a'))).toEqualTypeOf<string>();
  // @ts-expect-error a string is no list of items
  p.create('abc');
  // @ts-expect-error a path is no source
  p.read('a.txt');
}

export function elementWise() {
  holds(words.map((w) => [w, 1])).toEqualTypeOf<[string, number]>();
  holds(words.map(async (w) => [w, 1])).toEqualTypeOf<[string, number]>();
  holds(
    words.map((w) => [
      [w, 1],
      [w, true],
    ]),
  ).toEqualTypeOf<[[string, number], [string, boolean]]>();
  holds(words.map(() => 1)).toEqualTypeOf<number>();
  holds(words.map(() => ({ kind: 'a' }))).toEqualTypeOf<{ kind: string }>();
  holds(words.map((w) => w.split(''))).toEqualTypeOf<string[]>();
  holds(words.map((w): unknown => w)).toEqualTypeOf<unknown>();
  holds(words.map((w) => (w ? Promise.resolve(1) : 2))).toExtend<number>();
  holds(words.map(Number)).toEqualTypeOf<number>();
  holds(words.flatMap((w) => w.split(' '))).toEqualTypeOf<string>();
  holds(words.flatMap((w) => w.match(/a/g) ?? [])).toEqualTypeOf<string>();
  holds(words.flatMap((w) => (w ? [[w, 1]] : []))).toEqualTypeOf<[string, number]>();
  const parts = words.flatMap((w) => w.split(' ').map((part) => [part, 1]));
  holds(parts).toEqualTypeOf<[string, number]>();
  holds(words.flatMap(async (w) => [w.length])).toEqualTypeOf<number>();
  holds(
    words.parDo(function* (w) {
      yield [w, 1];
    }),
  ).toEqualTypeOf<[string, number]>();
  holds(
    words.parDo(async function* (w) {
      yield w.length;
    }),
  ).toEqualTypeOf<number>();
  holds(mixed.filter((x) => typeof x === 'string')).toEqualTypeOf<string>();
  holds(mixed.filter(async (x) => x === 1)).toEqualTypeOf<string | number>();
  holds(words.tap(async () => {})).toEqualTypeOf<string>();
  holds(movies.keyBy((m) => [m.id, m.year])).toEqualTypeOf<[[string, number], Movie]>();
  holds(movies.keyBy(async (m) => m.id)).toEqualTypeOf<[string, Movie]>();
  holds(words.union(numbers).named('both')).toEqualTypeOf<string | number>();
  holds(words.batch(2)).toEqualTypeOf<string[]>();
  holds(words.reshuffle()).toEqualTypeOf<string>();
  holds(words.mapConcurrent(async (w, { signal }) => [w, signal.aborted], { retry: {} })).toEqualTypeOf<
    [string, boolean]
  >();
  holds(words.mapBatches(async (batch) => batch.map((w) => w.length), { size: 5 })).toEqualTypeOf<number>();
  // @ts-expect-error a bare string
  words.flatMap((w) => w.trim());
  // @ts-expect-error a promised string
  words.parDo(async (w) => w);
  // @ts-expect-error the size is required
  words.mapBatches((batch) => batch, {});
  // @ts-expect-error a misspelt option
  words.mapConcurrent((w) => w, { concurency: 2 });
}

export function doFns() {
  const lengths: DoFn<string, number> = { processElement: (w, context) => context.emit(w.length) };
  class Scale implements DoFn<number, string, { by: number }> {
    async setup() {}
    processElement(n: number, { emit, sides }: DoFnContext<string, { by: number }>) {
      emit(String(n * sides.by));
    }
  }
  holds(words.parDo(lengths)).toEqualTypeOf<number>();
  holds(words.parDo<boolean>({ processElement: (w, { emit }) => emit(w === '') })).toEqualTypeOf<boolean>();
  holds(numbers.parDo(new Scale(), { sides: { by: numbers.asSingleton() } })).toEqualTypeOf<string>();
  // @ts-expect-error its side input is not declared
  numbers.parDo(new Scale());
  // @ts-expect-error it takes strings
  mixed.parDo(lengths);
  words.parDo<string>({
    // @ts-expect-error what a method yields would be lost
    *processElement(w: string) {
      yield w;
    },
  });

  const outputs = { good: output<number>(), bad: output<string>() };
  const { good, bad } = words.route(outputs, (w, { emit }) => (w ? emit.good(w.length) : emit.bad(w)));
  holds(good).toEqualTypeOf<number>();
  holds(bad).toEqualTypeOf<string>();
  const router: RouteFn<string, { good: number; bad: string }> = { processElement: (w, { emit }) => emit.bad(w) };
  holds(words.route(outputs, router).good).toEqualTypeOf<number>();
  words.route(outputs, { processElement: (w, { emit }) => emit.bad(w), finishBundle: ({ emit }) => emit.good(1) });
  // @ts-expect-error the wrong type for that output
  words.route(outputs, (w, { emit }) => emit.good(w));
}

export function partitions() {
  const [strings, rest] = mixed.partition((x) => typeof x === 'string');
  holds(strings).toEqualTypeOf<string>();
  holds(rest).toEqualTypeOf<number>();
  holds(words.partition((w) => w > 'm')[1]).toEqualTypeOf<string>();
  holds(words.partition(3, (w) => w.length % 3)[2]).toEqualTypeOf<string>();
  holds(words.partition(['short', 'long'], (w) => (w.length < 4 ? 'short' : 'long')).long).toEqualTypeOf<string>();
  // @ts-expect-error not one of the names
  words.partition(['short', 'long'], () => 'medium');
}

export function pairs() {
  holds(counts.keys()).toEqualTypeOf<string>();
  holds(counts.values()).toEqualTypeOf<number>();
  holds(counts.mapValues(async (n) => n > 0)).toEqualTypeOf<[string, boolean]>();
  holds(counts.groupByKey()).toEqualTypeOf<[string, Iterable<number>]>();
  holds(counts.union(flags).groupByKey()).toEqualTypeOf<[string, Iterable<number | boolean>]>();
  holds(words.map((w) => [w, 1] as const).groupByKey()).toEqualTypeOf<[string, Iterable<1>]>();
  holds(counts.batchByKey(2)).toEqualTypeOf<[string, number[]]>();
  holds(counts.sumByKey()).toEqualTypeOf<[string, number]>();
  holds(bigints.keyBy(String).sumByKey()).toEqualTypeOf<[string, bigint]>();
  holds(byId.countByKey()).toEqualTypeOf<[string, number]>();
  // @ts-expect-error not pairs
  words.keys();
  // @ts-expect-error not pairs
  words.values();
  // @ts-expect-error not pairs
  words.mapValues((x) => x);
  // @ts-expect-error an array of any length is no pair
  words.map((w) => w.split(',')).groupByKey();
  // @ts-expect-error nor is a triple
  words.map((w) => [w, 1, 2]).countByKey();
  // @ts-expect-error not numbers
  byId.sumByKey();
}

export function joins() {
  holds(counts.coGroup(flags, byId)).toEqualTypeOf<[string, [Iterable<number>, Iterable<boolean>, Iterable<Movie>]]>();
  holds(p.coGroup({ counts, flags })).toEqualTypeOf<[string, { counts: Iterable<number>; flags: Iterable<boolean> }]>();
  holds(counts.join(words.map((w) => [w, w]))).toEqualTypeOf<[string, [number, string]]>();
  holds(
    counts.union(
      words.map((w) => [w, 1]),
      p.create([['a', 1]]),
    ),
  ).toEqualTypeOf<[string, number]>();
  holds(p.coGroup({ a: words.map((w) => [w, 1]) })).toEqualTypeOf<[string, { a: Iterable<number> }]>();
  holds(counts.join(words.flatMap((w) => [...w].map((c) => [c, w])))).toEqualTypeOf<[string, [number, string]]>();
  holds(counts.join(flags, { broadcast: true })).toEqualTypeOf<[string, [number, boolean]]>();
  holds(counts.leftJoin(flags)).toEqualTypeOf<[string, [number, boolean | undefined]]>();
  holds(counts.rightJoin(flags)).toEqualTypeOf<[string, [number | undefined, boolean]]>();
  holds(counts.fullJoin(flags)).toEqualTypeOf<[string, [number | undefined, boolean | undefined]]>();
  holds(counts.semiJoin(flags)).toEqualTypeOf<[string, number]>();
  holds(counts.antiJoin(flags)).toEqualTypeOf<[string, number]>();
  const byRating = movies.keyBy((m) => m.rating);
  holds(byYear.join(byRating).keys()).toEqualTypeOf<number>();
  holds(byYear.fullJoin(byRating).keys()).toEqualTypeOf<number | null>();
  // @ts-expect-error different keys
  counts.coGroup(flags, byYear);
  // @ts-expect-error different keys
  p.coGroup({ counts, byYear });
  // @ts-expect-error not pairs
  p.coGroup({ counts, words });
  // @ts-expect-error different keys
  counts.leftJoin(byYear);
  // @ts-expect-error different keys
  counts.antiJoin(byYear);
  // @ts-expect-error it would be wrong
  counts.fullJoin(flags, { broadcast: true });
}

export function combining() {
  const longest: Combiner<string, number, boolean> = {
    create: () => 0,
    add: (n, w) => n + w.length,
    merge: (a, b) => a + b,
    extract: (n) => n > 9,
  };
  holds(numbers.combine((a, b) => a + b)).toEqualTypeOf<number>();
  holds(numbers.combine(Math.max)).toEqualTypeOf<number>();
  holds(
    numbers.combine((a, b, { sides }) => Math.min(a + b, sides.cap), { sides: { cap: numbers.asSingleton() } }),
  ).toEqualTypeOf<number>();
  holds(words.combine(longest)).toEqualTypeOf<boolean>();
  holds(
    words.combine({
      create: () => new Set<string>(),
      add: (set, w) => set.add(w),
      merge: (a, b) => new Set([...a, ...b]),
      extract: (set) => set.size,
    }),
  ).toEqualTypeOf<number>();
  holds(counts.combineByKey((a, b) => a + b)).toEqualTypeOf<[string, number]>();
  holds(counts.combineByKey(Math.max)).toEqualTypeOf<[string, number]>();
  holds(counts.combineByKey(combiners.sum())).toEqualTypeOf<[string, number]>();
  holds(bigints.combine(combiners.sum())).toEqualTypeOf<bigint | 0>();
  holds(bigints.combine(combiners.all({ n: combiners.sum() }))).toEqualTypeOf<{ n: bigint | 0 }>();
  holds(bigints.keyBy(String).combineByKey(combiners.sum())).toEqualTypeOf<[string, bigint]>();
  holds(words.combine(combiners.min())).toEqualTypeOf<string>();
  holds(numbers.combine(combiners.top(2))).toEqualTypeOf<number[]>();
  holds(byId.combineByKey(combiners.top(2, (m) => m.year))).toEqualTypeOf<[string, Movie[]]>();
  holds(byId.combineByKey(combiners.max((m) => m.id))).toEqualTypeOf<[string, string]>();
  holds(movies.combine(combiners.approxDistinct((m) => m.id, { error: 0.05 }))).toEqualTypeOf<number>();
  holds(movies.combine(combiners.approxQuantiles([0.5, 0.9], (m) => m.year))).toEqualTypeOf<[number, number]>();
  holds(
    byId.combineByKey(
      combiners.all({
        n: combiners.count(),
        mean: combiners.mean((m) => m.year),
        best: combiners.top(1, (m) => m.rating),
      }),
    ),
  ).toEqualTypeOf<[string, { n: number; mean: number; best: Movie[] }]>();
  holds(words.combine(combiners.all({ longest, least: combiners.min(), joined: (a, b) => a + b }))).toEqualTypeOf<{
    longest: boolean;
    least: string;
    joined: string;
  }>();
  const reusable = combiners.all({ n: combiners.count(), years: combiners.sum((m: Movie) => m.year) });
  holds(movies.combine(reusable)).toEqualTypeOf<{ n: number; years: number }>();
  // @ts-expect-error it takes movies
  words.combine(reusable);
  // @ts-expect-error a member takes numbers
  words.combine(combiners.all({ mean: combiners.mean() }));
  // @ts-expect-error not numbers
  words.combine(combiners.sum());
  // @ts-expect-error it may be null
  movies.combine(combiners.mean((m) => m.rating));
  // @ts-expect-error async
  counts.combineByKey(async (a, b) => a + b);
}

export function wholeCollections() {
  holds(words.count()).toEqualTypeOf<number>();
  holds(words.countByValue()).toEqualTypeOf<[string, number]>();
  holds(numbers.sum()).toEqualTypeOf<number>();
  holds(bigints.sum()).toEqualTypeOf<bigint | 0>();
  holds(movies.sum((m) => m.year)).toEqualTypeOf<number>();
  holds(bigints.mean()).toEqualTypeOf<number>();
  holds(words.min()).toEqualTypeOf<string>();
  holds(movies.max((m) => m.id)).toEqualTypeOf<string>();
  holds(numbers.top(3)).toEqualTypeOf<number>();
  holds(movies.top(3, (a, b) => a.year - b.year)).toEqualTypeOf<Movie>();
  holds(movies.sortBy((m) => [m.rating, m.id], { descending: true })).toEqualTypeOf<Movie>();
  holds(counts.sortBy()).toEqualTypeOf<[string, number]>();
  holds(
    movies
      .take(1)
      .sample(1, { seed: 2 })
      .distinct()
      .distinct((m) => m.id),
  ).toEqualTypeOf<Movie>();
  holds(words.intersect(words).subtract(words)).toEqualTypeOf<string>();
  // @ts-expect-error not numbers
  words.sum();
  // @ts-expect-error not numbers
  words.mean();
  // @ts-expect-error no natural order
  movies.max();
  // @ts-expect-error no natural order
  movies.top(3);
  // @ts-expect-error no natural order
  movies.sortBy((m) => m);
  // @ts-expect-error async
  movies.sortBy(async (m) => m.year);
  // @ts-expect-error nothing could match
  words.subtract(numbers);
}

export function sideInputs() {
  expectTypeOf(valueOf(numbers.asSingleton())).toEqualTypeOf<number>();
  expectTypeOf(valueOf(numbers.asSingleton({ default: null }))).toEqualTypeOf<number | null>();
  expectTypeOf(valueOf(numbers.asList())).toEqualTypeOf<readonly number[]>();
  expectTypeOf(valueOf(numbers.asIterable())).toEqualTypeOf<Iterable<number>>();
  expectTypeOf(valueOf(numbers.asSet())).toEqualTypeOf<ReadonlySet<number>>();
  expectTypeOf(valueOf(counts.asMultiMap())).toEqualTypeOf<ReadonlyMap<string, readonly number[]>>();
  holds(words.map((w, { sides }) => sides.counts.get(w), { sides: { counts: counts.asMap() } })).toEqualTypeOf<
    number | undefined
  >();
  holds(
    numbers.map((n, { sides }) => n / sides.most, { sides: { most: numbers.max().asSingleton() } }),
  ).toEqualTypeOf<number>();
  // @ts-expect-error not pairs
  words.asMap();
  // @ts-expect-error a collection is no side input
  words.map((w) => w, { sides: { counts } });
  // @ts-expect-error asking for it does not declare it
  words.map((_: string, { sides }: StepContext<{ n: number }>) => sides.n);
}

export function deadLetters() {
  const failed = p.deadLetters<string>();
  holds(failed).toEqualTypeOf<DeadLetter<string>>();
  p.read(text('a'), { deadLetters: failed }).map(Number, { deadLetters: failed.named('failed') });
  counts.mapValues(String, { deadLetters: p.deadLetters<[string, number]>() });
  words.apply((input) => input, { deadLetters: p.deadLetters() });
  failed.write(deadLetterFile('failed.jsonl'));
  holds(p.read(deadLetterFile<Movie>('failed.jsonl'))).toEqualTypeOf<DeadLetter<Movie>>();
  // @ts-expect-error it takes strings
  numbers.map(String, { deadLetters: failed });
  // @ts-expect-error the steps inside may fail on anything
  words.apply((input) => input, { deadLetters: failed });
  // @ts-expect-error an ordinary collection
  words.map(String, { deadLetters: words });
}

export function sinks() {
  const Row = schema({ id: field.string(), year: field.int32(), rating: field.double().nullable() });
  const rows = csv('a', { schema: Row });
  movies.write(rows);
  movies.write(jsonl('a'));
  movies.write(csv('a'));
  mixed.write(jsonl('a'));
  words.write(text('a'));
  counts.groupByKey().write(jsonl<[string, number[]]>('a'));
  const Grouped = schema({ word: field.string(), all: field.array(field.int32()) });
  counts
    .groupByKey()
    .map(([word, all]) => ({ word, all }))
    .write(jsonl('a', { schema: Grouped }));
  // @ts-expect-error not strings
  mixed.write(text('a'));
  // @ts-expect-error a field too many
  movies.map((m) => ({ ...m, extra: 1 })).write(rows);
  // @ts-expect-error a field too many in one member of the union
  movies.union(p.create<Movie & { extra: number }>([]), p.create<Movie & { more: number }>([])).write(rows);
  // @ts-expect-error a field too few
  movies.map(({ id, year }) => ({ id, year })).write(rows);
}

export function genericComposites<T, K, V>(items: PCollection<T>, keyed: PCollection<[K, V]>, sink: Sink<T>) {
  const same: PCollection<T> = items
    .map((x) => x)
    .filter(() => true)
    .distinct()
    .combine((a) => a);
  const grouped: PCollection<[K, Iterable<V>]> = keyed.groupByKey();
  const joined: PCollection<[K, [V, V]]> = keyed.join(keyed);
  const coGrouped: PCollection<[K, [Iterable<V>, Iterable<V>]]> = keyed.coGroup(keyed);
  const both: PCollection<T> = items.union(items);
  const wider: PCollection<unknown> = items;
  items.write(sink);
  items.write(jsonl('a'));
  return [same, grouped, joined, coGrouped, both, wider];
}

export async function jobs() {
  class Money {
    constructor(readonly cents: number) {}
  }
  const money = coder(Money, { encode: (m) => m.cents, decode: (cents) => new Money(cents) });
  holds(
    p.create([new Money(1)]).withCoder({ encode: (m) => m.cents, decode: (cents) => new Money(cents) }),
  ).toEqualTypeOf<Money>();
  expectTypeOf(words.apply((input) => ({ n: input.count() }))).toEqualTypeOf<{ n: PCollection<number> }>();

  type Json = string | Json[] | { [name: string]: Json };
  const job = pipeline({ coders: [money] }, (p) => ({
    groups: counts.coGroup(flags),
    named: p.coGroup({ counts }),
    money: p.create([new Money(1)]),
    json: p.create<Json>([]),
    sets: p.create([new Set([1])]),
  }));
  expectTypeOf((await job.run()).outputs).toEqualTypeOf<{
    groups: [string, [number[], boolean[]]][];
    named: [string, { counts: number[] }][];
    money: Money[];
    json: Json[];
    sets: Set<number>[];
  }>();
  // @ts-expect-error a bare collection
  pipeline((p) => p.impulse());
  // @ts-expect-error async
  pipeline(async () => {});

  const swapped = await runJob(job, {}, { sinks: ['out'] });
  expectTypeOf(swapped.outputs.money).toEqualTypeOf<Money[]>();
  expectTypeOf(swapped.written).toEqualTypeOf<{ out: unknown[] }>();
  expectTypeOf(await runTransform([['a', 1]], (pairs) => pairs.groupByKey())).toEqualTypeOf<[string, number[]][]>();
  assertThat(counts.groupByKey()).hasElements([['a', [1]]]);
  // @ts-expect-error the wrong type of element
  assertThat(words).hasElements([1]);
}

export function anObjectDoFnKeepsStateInItsOwnFields() {
  const batches = words.parDo({
    held: [] as string[],
    processElement(word) {
      this.held.push(word);
    },
    finishBundle({ emit }: DoFnContext<string[]>) {
      emit(this.held.splice(0));
    },
  });
  holds(batches).toEqualTypeOf<string[]>();
}

// Analytic steps
{
  const byYear = p.create<Movie>([]).keyBy((movie) => movie.year);
  const prices = p.create([[1999, { since: new Date(), cents: 5 }]]);
  const best = byYear.groupByKey({ sortBy: (movie) => [{ descending: movie.rating }, movie.id] });
  expectTypeOf(best).toEqualTypeOf<PCollection<[number, Iterable<Movie>]>>();
  expectTypeOf(byYear.latestByKey((movie) => movie.id)).toEqualTypeOf<PCollection<[number, Movie]>>();
  expectTypeOf(byYear.sampleByKey(3)).toEqualTypeOf<PCollection<[number, Movie[]]>>();
  expectTypeOf(byYear.rankByKey((a, b) => a.year - b.year)).toEqualTypeOf<PCollection<[number, [Movie, number]]>>();
  expectTypeOf(byYear.lagByKey((movie) => movie.id)).toEqualTypeOf<PCollection<[number, [Movie, Movie | undefined]]>>();

  const running = byYear.scanByKey(
    (movie) => movie.id,
    combiners.mean((movie) => movie.rating, { skipNulls: true }),
  );
  expectTypeOf(running).toEqualTypeOf<PCollection<[number, [Movie, number | null]]>>();
  byYear.scanByKey(
    (movie) => movie.id,
    // @ts-expect-error A rating may be null.
    combiners.mean((movie) => movie.rating),
  );

  const table = byYear.combineByKey(
    combiners.pivot(
      ['a', 'b'],
      (movie) => movie.id,
      combiners.max((movie) => movie.id),
    ),
  );
  expectTypeOf(table).toEqualTypeOf<PCollection<[number, Record<'a' | 'b', string | null>]>>();

  const priced = byYear.asOfJoin(prices, { time: (movie) => new Date(movie.year), otherTime: (price) => price.since });
  expectTypeOf(priced).toEqualTypeOf<PCollection<[number, [Movie, { since: Date; cents: number } | undefined]]>>();
  // @ts-expect-error The times are of different types.
  byYear.asOfJoin(prices, { time: (movie) => movie.year, otherTime: (price) => price.since });
}
