import { join } from 'node:path';
import { combiners, Decimal, field, option, schema } from 'millrace';
import { parquet } from 'millrace/parquet';
import { define, expectSame, total, upTo, type Feature } from '../feature';

const NUMBERS = upTo(200);
const upToOwn = (n: number) => NUMBERS.filter((other) => other % 7 === n % 7 && other <= n);

const ordered = define({}, (p) => {
  const pairs = p.create(NUMBERS.toReversed()).keyBy((n) => n % 7);
  const own = (n: number) => n;
  const evens = pairs.filter(([, n]) => n % 2 === 0);
  return {
    groups: pairs.groupByKey({ sortBy: own }).values(),
    latest: pairs.latestByKey(own).values(),
    ranks: pairs.rankByKey(own).values(),
    lags: pairs.lagByKey(own).values(),
    totals: pairs.scanByKey(own, combiners.sum()).values(),
    asOf: pairs.asOfJoin(evens, { time: own, otherTime: own }).values(),
    sampled: pairs.sampleByKey(3).map(([key, values]) => [key, new Set(values.filter((n) => n % 7 === key)).size]),
    changes: p.create([1]).changelog(),
  };
});

const Sale = schema({ shop: field.int32(), price: field.numeric({ precision: 9, scale: 2 }) });

const tables = define({ options: { folder: option.string() } }, (p, { folder }) => {
  const path = join(folder, 'sales');
  const sink = parquet(path, { schema: Sale, partitionBy: ['shop'] });
  p.create(NUMBERS)
    .map((n) => ({ shop: n % 3, price: new Decimal(n, 2) }))
    .write(sink);
  const sales = p.read(parquet(path, { schema: Sale })).waitFor(sink);
  return {
    sum: sales
      .filter(({ shop }) => shop === 1)
      .sum(({ price }) => price)
      .map(String),
  };
});

export const ANALYTICS: Feature[] = [
  {
    title: 'Sorted groups, ranks, running totals, as-of joins',
    async check({ run }) {
      const groups = upTo(7).map((key) => NUMBERS.filter((n) => n % 7 === key));
      const each = (annotate: (earlier: number[]) => unknown) => NUMBERS.map((n) => [n, annotate(upToOwn(n))]);
      expectSame((await run(ordered)).outputs, {
        groups,
        latest: groups.map((group) => group.at(-1)),
        ranks: each((earlier) => earlier.length),
        lags: each((earlier) => earlier.at(-2)),
        totals: each(total),
        asOf: each((earlier) => earlier.findLast((n) => n % 2 === 0)),
        sampled: upTo(7).map((key) => [key, 3]),
        changes: [['add', 1]],
      });
    },
  },
  {
    title: 'Partitioned tables, decimals, waiting for a sink',
    async check({ run, folder }) {
      const cents = total(NUMBERS.filter((n) => n % 3 === 1));
      expect((await run(tables, { folder })).outputs.sum).toEqual([(cents / 100).toFixed(2)]);
    },
  },
];
