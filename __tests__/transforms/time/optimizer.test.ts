import { afterCount, combiners, fixedWindows, pipeline, sessionWindows, slidingWindows, state } from '../../../lib';
import { testStream } from '../../../lib/testing';
import { saleLine, salesFiles } from '../../compiler/optimizer/fixtures';
import { outputsOf, range } from '../run';
import { expectSame, withPanes, withWindows } from './panes';

const sales = salesFiles()(
  'sales.csv',
  range(300).map((id) => saleLine(id)),
);
const timed = (rows: any) => rows.filter((row: any) => row.id % 7 > 0).withTimestamps((row: any) => row.day);
const byShop = (rows: any) => rows.keyBy((row: any) => row.shop);

test.each<[string, (rows: any) => any]>([
  [
    'a sliced combine',
    (rows) =>
      byShop(timed(rows).window(slidingWindows('5d', '2d'))).combineByKey(combiners.sum((row: any) => row.stock)),
  ],
  [
    'a filter on the window',
    (rows) =>
      timed(rows)
        .window(slidingWindows('4d', '1d'))
        .filter((row: any, { window }: any) => window.start < +row.day)
        .count(),
  ],
  [
    'a list that sessions share',
    (rows) =>
      timed(rows)
        .window(sessionWindows('1d'))
        .map((row: any) => [row.shop, row.id])
        .combineByKey(combiners.top(3)),
  ],
  [
    'a join',
    (rows) => {
      const pairs = byShop(timed(rows).window(fixedWindows('2d')));
      return pairs
        .join(pairs)
        .map(([, [a, b]]: any) => a.id - b.stock)
        .max();
    },
  ],
  [
    'state',
    (rows) =>
      byShop(timed(rows)).stateful({
        state: { rows: state.bag() },
        process: ([, row]: any, { state }: any) => state.rows.add(row),
        onExpiry: ({ state }: any) => state.rows,
      }),
  ],
])('rewrites leave the results of %s as they are', async (_, build) => {
  const results = (optimize: boolean) => outputsOf((p) => ({ out: withWindows(build(p.read(sales()))) }), { optimize });
  const { out } = await results(false);
  expect(out.length).toBeGreaterThan(2);
  expectSame((await results(true)).out, out);
});

test('a reader still skips the rows and fields that a windowed count does not need', () => {
  const job = pipeline((p) => ({ counts: byShop(timed(p.read(sales())).window(fixedWindows('1d'))).countByKey() }));
  expect(job.explain({})).toMatch(/prune-fields: reads id, shop, day\n.*by column up to "withTimestamps"/);
});

test.each([
  [false, 20],
  [true, 200],
])('sliding windows fold an element once unless a step looks at them (%p)', async (looks, expected) => {
  let calls = 0;
  const blind = (n: number) => (calls++, n);
  const looking = (n: number, { window }: any) => (calls++, window && n);
  await outputsOf((p) => ({
    sums: p
      .create(range(20))
      .withTimestamps((n) => n)
      .window(slidingWindows(100, 10))
      .map(looks ? looking : blind)
      .sum(),
  }));
  expect(calls).toBe(expected);
});

test.each([20, 200])('in a stream, so do windows of %d, with the same panes and late elements', async (size) => {
  const script = testStream<number>()
    .add(0, 1, 5)
    .advanceWatermarkTo(10)
    .add(2, 11, -500)
    .advanceWatermarkTo(19)
    .add(7);
  const results = (optimize: boolean) =>
    outputsOf(
      (p) => {
        const windowed = p
          .read(script)
          .withTimestamps((n) => n)
          .window(slidingWindows(size, 3), { trigger: afterCount(2), panes: 'accumulating' });
        return { tops: withPanes(windowed.combine(combiners.top(9))), late: windowed.tooLate() };
      },
      { optimize },
    );
  const [on, off] = [await results(true), await results(false)];
  expectSame(on.tops, off.tops);
  expect([on.late, off.late]).toEqual([0, 1].map(() => [2, -500, 7]));
});
