import { coder, combiners } from 'millrace';
import { define, expectSame, total, upTo, type Feature } from '../feature';

const NUMBERS = upTo(200);
const KEYS = upTo(7);
const valuesOf = (key: number) => NUMBERS.filter((n) => n % 7 === key);

const grouping = define({}, (p) => {
  const pairs = p.create(NUMBERS).keyBy((n) => n % 7);
  return {
    groups: pairs.groupByKey(),
    batches: pairs.batchByKey(10),
    sums: pairs.sumByKey(),
    counts: pairs.countByKey(),
    stats: pairs.combineByKey(combiners.all({ top: combiners.top(2), different: combiners.approxDistinct() })),
    named: p.coGroup({ all: pairs, few: pairs.filter(([, n]) => n < 3) }).map(([key, { few }]) => [key, [...few]]),
    reshuffled: pairs.values().reshuffle(),
    nothing: pairs.filter(() => false).groupByKey(),
  };
});

const LEFT = [
  [1, 'a'],
  [2, 'b'],
  [2, 'c'],
] as [number, string][];
const RIGHT = [
  [2, 'x'],
  [3, 'y'],
] as [number, string][];

const joins = define({}, (p) => {
  const [left, right] = [p.create(LEFT), p.create(RIGHT)];
  return {
    ...{ inner: left.join(right), left: left.leftJoin(right), right: left.rightJoin(right) },
    ...{ full: left.fullJoin(right), semi: left.semiJoin(right), anti: left.antiJoin(right) },
    self: right.coGroup(right),
    broadcast: left.leftJoin(right, { broadcast: true }),
  };
});

const whole = define({}, (p) => {
  const numbers = p.create(NUMBERS);
  const digits = numbers.map((n) => n % 10);
  return {
    ...{ count: numbers.count(), sum: numbers.sum(), mean: numbers.mean(), min: numbers.min(), max: numbers.max() },
    ...{ product: digits.filter((n) => n === 2).combine((a, b) => a * b), zero: digits.filter((n) => n < 0).count() },
    ...{ counted: digits.countByValue(), distinct: digits.distinct(), firsts: numbers.distinct((n) => n % 3) },
    ...{ both: numbers.intersect(digits), rest: numbers.subtract(digits), sample: numbers.sample(5, { seed: 1 }) },
  };
});

const ordering = define({}, (p) => {
  const mixed = p.create(upTo(2000)).map((n) => (n * 7919) % 2000);
  return { stable: mixed.sortBy((n) => n % 50), top: mixed.top(3), first: mixed.take(3) };
});

class Money {
  constructor(readonly cents: number) {}
}
class Label {
  constructor(readonly text: string) {}
}

const oddValue = (n: number) => ({
  ...{ [`field${n % 5}`]: n, at: new Date(n), big: BigInt(n), none: undefined, nan: NaN },
  ...{ map: new Map([[n, new Set([n])]]), bytes: Uint8Array.of(n), money: new Money(n) },
});
const LONG = 700_000;

const values = define({ coders: [coder(Money, { encode: (m) => m.cents, decode: (c) => new Money(c) })] }, (p) => {
  const numbers = p.create(upTo(40));
  return {
    odd: numbers
      .map((n) => [n % 2 ? { a: 1, b: 0 } : { b: -0, a: 1 }, oddValue(n)])
      .groupByKey()
      .values(),
    labels: numbers
      .map((n) => new Label(`${n}`))
      .withCoder({ encode: (label) => label.text, decode: (text) => new Label(text) })
      .reshuffle()
      .map((label) => label instanceof Label && Number(label.text)),
    long: numbers
      .filter((n) => n < 3)
      .map((n) => `${n}`.repeat(LONG))
      .reshuffle(),
  };
});

const HOT_VALUES = 60_000;
const hotKey = define({}, (p) => ({
  groups: p
    .create(upTo(20))
    .flatMap((part) =>
      upTo(HOT_VALUES / 20).map((n) => ['hot', { n: part * (HOT_VALUES / 20) + n, pad: ''.padEnd(200) }]),
    )
    .groupByKey()
    .map(([, group]: any) => {
      let count = 0;
      for (const { n } of group) if (n === count) count++;
      return count;
    }),
}));

export const SHUFFLES: Feature[] = [
  {
    title: 'Grouping and combining by key',
    async check({ run }) {
      const { batches, ...outputs } = (await run(grouping)).outputs;
      const byKey = (make: (values: number[]) => unknown) => KEYS.map((key) => [key, make(valuesOf(key))]);
      expectSame(outputs, {
        ...{ groups: byKey((all) => all), sums: byKey(total), counts: byKey((all) => all.length) },
        stats: byKey((all) => ({ top: all.slice(-2).reverse(), different: all.length })),
        ...{ named: byKey((all) => all.filter((n) => n < 3)), reshuffled: NUMBERS, nothing: [] },
      });
      const expected = KEYS.flatMap((key) => [0, 10, 20].map((at) => [key, valuesOf(key).slice(at, at + 10)]));
      expectSame({ batches }, { batches: expected });
    },
  },
  {
    title: 'Joins',
    async check({ run }) {
      const inner = [
        [2, ['b', 'x']],
        [2, ['c', 'x']],
      ];
      const [onlyLeft, onlyRight] = [
        [1, ['a', undefined]],
        [3, [undefined, 'y']],
      ];
      expectSame((await run(joins)).outputs, {
        ...{ inner, left: [...inner, onlyLeft], right: [...inner, onlyRight], full: [...inner, onlyLeft, onlyRight] },
        ...{ semi: LEFT.slice(1), anti: LEFT.slice(0, 1), broadcast: [...inner, onlyLeft] },
        self: RIGHT.map(([key, value]) => [key, [[value], [value]]]),
      });
    },
  },
  {
    title: 'Whole collections: statistics, sets, samples',
    async check({ run }) {
      const { sample, ...outputs } = (await run(whole)).outputs;
      expectSame(outputs, {
        ...{ count: [200], sum: [19900], mean: [99.5], min: [0], max: [199], product: [2 ** 20], zero: [0] },
        ...{ counted: upTo(10).map((digit) => [digit, 20]), distinct: upTo(10), firsts: [0, 1, 2] },
        ...{ both: upTo(10), rest: NUMBERS.slice(10) },
      });
      // A seed promises the same sample everywhere.
      expect(new Set(sample).size).toBe(5);
      expectSame({ sample }, { sample: (await whole.run({}, { runner: 'direct' })).outputs.sample });
    },
  },
  {
    title: 'Sorting',
    async check({ run }) {
      const mixed = upTo(2000).map((n) => (n * 7919) % 2000);
      const stable = mixed.toSorted((a, b) => (a % 50) - (b % 50));
      expect((await run(ordering)).outputs).toEqual({ stable, top: [1999, 1998, 1997], first: mixed.slice(0, 3) });
    },
  },
  {
    title: 'Keys by value, structured values, coders',
    async check({ run }) {
      const { odd, labels, long } = (await run(values)).outputs;
      expect(odd).toEqual([upTo(40).map(oddValue)]);
      expect(odd[0][3].money).toBeInstanceOf(Money);
      expectSame({ labels }, { labels: upTo(40) });
      expect(long.sort().join('') === ['0', '1', '2'].map((digit) => digit.repeat(LONG)).join('')).toBe(true);
    },
  },
  {
    title: 'A key larger than the memory budget',
    async check({ run }) {
      expect((await run(hotKey, {}, { memory: '2M' })).outputs.groups).toEqual([HOT_VALUES]);
    },
  },
];
