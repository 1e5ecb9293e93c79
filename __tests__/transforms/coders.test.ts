import { coder, combiners, type PCollection } from '../../lib';
import { assertSameElements } from '../../lib/testing';
import { outputsOf, run } from './run';

class Money {
  readonly #cents: number;
  constructor(cents: number) {
    this.#cents = cents;
  }
  cents() {
    return this.#cents;
  }
}

const methods = { encode: (money: Money) => money.cents(), decode: (cents: number) => new Money(cents) };
const pairMethods = {
  encode: ([key, money]: [string, Money]) => `${key}:${money.cents()}`,
  decode: (text: string): [string, Money] => [text.split(':')[0], new Money(+text.split(':')[1])],
};
const cents = (money: Money) => money.cents();

/** Fails on anything that has lost its class. */
function show(value: any): unknown {
  if (value instanceof Money) return `$${value.cents()}`;
  if (Array.isArray(value)) return value.map(show);
  return value && typeof value === 'object' ? Object.values(value).map(show) : value;
}

const keyed = (c: PCollection<Money>) => c.keyBy(() => 'k');
const other = (c: PCollection<Money>) => c.map((m) => [m.cents() === 1 ? 'k' : 'z', 0]).distinct();

const ON_ELEMENTS: [string, (c: PCollection<Money>) => PCollection<unknown>, unknown[]][] = [
  [
    'filter, tap and union',
    (c) =>
      c
        .filter((m) => m.cents() > 1)
        .tap(cents)
        .union(c.take(1))
        .reshuffle(),
    ['$1', '$2', '$2'],
  ],
  ['partition and batch', (c) => c.partition((m) => m.cents() < 2)[0].batch(5), [['$1']]],
  ['distinct', (c) => c.distinct().union(c.distinct(() => 0)), ['$1', '$2', '$1']],
  [
    'countByValue',
    (c) => c.countByValue(),
    [
      ['$1', 1],
      ['$2', 2],
    ],
  ],
  ['top and sample', (c) => c.top(1, cents).union(c.sample(3)), ['$2', '$1', '$2', '$2']],
  [
    'sortBy',
    (c) =>
      c
        .sortBy(cents)
        .sortBy((a, b) => b.cents() - a.cents())
        .take(1),
    ['$2'],
  ],
  ['intersect and subtract', (c) => c.intersect(c.take(1)).union(c.subtract(c.take(1))), ['$1', '$2', '$2']],
  ['combine', (c) => c.combine((a, b) => new Money(a.cents() + b.cents())), ['$5']],
  [
    'combineByKey',
    (c) => keyed(c).combineByKey(combiners.all({ n: combiners.count(), top: combiners.top(1, cents) })),
    [['k', [3, ['$2']]]],
  ],
  ['values', (c) => keyed(c).values(), ['$1', '$2', '$2']],
];

const ON_PAIRS: [
  string,
  (c: PCollection<[string, Money]>, o: PCollection<[string, number]>) => PCollection<unknown>,
  unknown[],
][] = [
  ['groupByKey', (c) => c.groupByKey().reshuffle(), [['k', ['$1', '$2', '$2']]]],
  [
    'batchByKey',
    (c) => c.batchByKey(2),
    [
      ['k', ['$1', '$2']],
      ['k', ['$2']],
    ],
  ],
  [
    'coGroup',
    (c, o) => o.coGroup(c),
    [
      ['k', [[0], ['$1', '$2', '$2']]],
      ['z', [[0], []]],
    ],
  ],
  [
    'fullJoin',
    (c, o) => c.take(1).fullJoin(o.union(o)),
    [
      ['k', ['$1', 0]],
      ['k', ['$1', 0]],
      ['z', [undefined, 0]],
      ['z', [undefined, 0]],
    ],
  ],
  [
    'a broadcast join',
    (c, o) => o.leftJoin(c.take(2), { broadcast: true }),
    [
      ['k', [0, '$1']],
      ['k', [0, '$2']],
      ['z', [0, undefined]],
    ],
  ],
  ['semiJoin', (c, o) => c.take(1).semiJoin(o), [['k', '$1']]],
];

test.each(ON_ELEMENTS)("a collection's coder is carried through %s", async (_, chain, expected) => {
  const { out } = await outputsOf((p) => ({ out: chain(p.create([1, 2, 2]).map(methods.decode).withCoder(methods)) }));
  assertSameElements(out.map(show), expected);
});

test.each(ON_PAIRS)('a coder of values, or of whole pairs, is carried through %s', async (_, chain, expected) => {
  const outputs = await outputsOf((p) => {
    const money = () => p.create([1, 2, 2]).map(methods.decode);
    return {
      values: chain(keyed(money().withCoder(methods)), other(money())),
      pairs: chain(keyed(money()).withCoder(pairMethods), other(money())),
    };
  });
  assertSameElements(outputs.values.map(show), expected);
  assertSameElements(outputs.pairs.map(show), expected);
});

test("a class's coder holds wherever its instances occur, and without one the step is named", async () => {
  const build = (p: any) => ({ out: p.create([[new Money(1), { all: [new Money(2)] }]]).groupByKey() });
  const { out } = await outputsOf(build, {}, [coder(Money, methods)]);
  expect(out.map(show)).toEqual([['$1', [[['$2']]]]]);
  await expect(run(build)).rejects.toMatchObject({ step: 'groupByKey', message: expect.stringContaining('Money') });
});

test('a union keeps a coder only if all its inputs have it, so that none meets elements of another kind', async () => {
  const money = (p: any) => p.create([1]).map(methods.decode).withCoder(methods);
  const { out } = await outputsOf((p) => ({
    out: keyed(money(p))
      .union(keyed(keyed(money(p)).values()))
      .groupByKey(),
  }));
  expect(out.map(show)).toEqual([['k', ['$1', '$1']]]);

  const lengths = {
    encode: (list: number[]) => list.length,
    decode: (length: number) => Array<number>(length).fill(0),
  };
  const { mixed, rest } = await outputsOf((p) => {
    const zeros = p.create<number[]>([[0, 0]]).withCoder(lengths);
    return { mixed: zeros.union(p.create(['ab'])), rest: p.create<unknown>(['ab']).subtract(zeros) };
  });
  assertSameElements(mixed, [[0, 0], 'ab']);
  expect(rest).toEqual(['ab']);
});
