import { writeFileSync } from 'node:fs';
import * as m from '../../../lib';
import { runTransform, testStream } from '../../../lib/testing';
import { folder } from '../../connectors/driver';
import { outputsOf, run } from '../run';
import { expectSame, withPanes, withWindows } from './panes';

const timed = (p: m.PipelineRoot, times: number[]) => p.create(times).withTimestamps((time) => time);
const streamed = (p: m.PipelineRoot, times: number[]) =>
  p.read(times.reduce((script, time) => script.addAt(time, time), testStream<number>().advanceWatermarkTo(-1)));
const INPUTS = Object.entries({ timed, streamed });

/** From each multiple of 10 to 5 after it, and to 10 after it. */
const growing = m.defineWindows({
  name: 'growing',
  assign: (time) =>
    [5, 10]
      .map((size) => ({ start: time - (time % 10), end: time - (time % 10) + size }))
      .filter(({ end }) => time < end),
});

describe.each(INPUTS)('%s', (_, input) => {
  test('windows with one start stay apart, in a combine and as a side input', async () => {
    const { sums, seen } = await outputsOf((p) => {
      const sums = input(p, [1, 7, 2, 8]).window(growing).sum();
      const sides = { sum: sums.asSingleton() };
      return {
        sums: withWindows(sums),
        seen: input(p, [3, 6])
          .window(m.fixedWindows(1))
          .map((time, { sides }) => [time, sides.sum], { sides }),
      };
    });
    expectSame(sums, [
      [0, 5, 3],
      [0, 10, 18],
    ]);
    expectSame(seen, [
      [3, 3],
      [6, 18],
    ]);
  });

  test('a combine in sessions sees the side input of the merged window', async () => {
    const { totals, letters } = await outputsOf((p) => {
      const deadLetters = p.deadLetters();
      const rate = timed(p, [0, 5])
        .map((time) => (time === 0 ? 1 : 100))
        .window(m.fixedWindows(5))
        .asSingleton();
      const totals = input(p, [0, 3, 1])
        .window(m.sessionWindows(5))
        .combine(
          {
            create: () => ({ total: 0, times: [] as number[] }),
            add({ total, times }, time, { sides, timestamp }) {
              if (time === 1) throw new Error('bad');
              return { total: total + sides.rate, times: [...times, timestamp] };
            },
            merge: (a, b) => ({ total: a.total + b.total, times: [...a.times, ...b.times] }),
            extract: (all) => all,
          },
          { sides: { rate }, deadLetters },
        );
      return { totals, letters: deadLetters.map(({ element }) => element) };
    });
    expect([totals, letters]).toEqual([[{ total: 200, times: [0, 3] }], [1]]);
  });

  test('sessions with different gaps merge after a union, and in a join', async () => {
    const { sums, joined } = await outputsOf((p) => {
      const [short, long] = [
        input(p, [0, 20, 30]).window(m.sessionWindows(3)),
        input(p, [2]).window(m.sessionWindows(19)),
      ];
      return {
        sums: withWindows(short.union(long).sum()),
        joined: short
          .keyBy(() => 0)
          .join(long.keyBy(() => 0))
          .values(),
      };
    });
    expectSame(sums, [
      [0, 23, 22],
      [30, 33, 30],
    ]);
    expectSame(joined, [
      [0, 2],
      [20, 2],
    ]);
  });

  test.each([
    ['earliest', [1, 12]],
    ['latest', [7, 12]],
    ['end', [9, 19]],
  ] as const)('a group has the timestamp %s', async (timestamps, expected) => {
    const outputs = await outputsOf((p) => {
      const windowed = input(p, [7, 1, 12, 3]).window(m.fixedWindows(10), { timestamps });
      const timeOf = (_: unknown, { timestamp }: m.Stamp) => timestamp;
      return {
        sum: windowed.sum().map(timeOf),
        twice: windowed
          .keyBy(() => 0)
          .groupByKey()
          .count()
          .map(timeOf),
      };
    });
    expectSame(outputs.sum, expected);
    expectSame(outputs.twice, expected);
  });
});

test('a group in the global window can have a timestamp, and a sort there keeps its order', async () => {
  const { times, sorted } = await outputsOf((p) => {
    const all = timed(p, [7, 300, 1, 12]).window(m.globalWindow(), { timestamps: 'latest' });
    return { times: all.count().map((_, { timestamp }) => timestamp), sorted: all.sortBy() };
  });
  expect([times, sorted]).toEqual([[300], [1, 7, 12, 300]]);
});

test('the earliest timestamp holds the watermark, so that its pane is on time in smaller windows', async () => {
  const script = testStream<number>().addAt(1, 1).advanceWatermarkTo(50).addAt(60, 2).advanceWatermarkTo(100);
  const sums = await runTransform(script, (input) =>
    withPanes(input.window(m.fixedWindows(100), { timestamps: 'earliest' }).sum().window(m.fixedWindows(10)).sum()),
  );
  expect(sums).toEqual([['0-10 onTime#0 last', 3]]);
});

test('the optimiser keeps a field that only assign reads', async () => {
  const path = `${folder()}/in.csv`;
  writeFileSync(path, 'time,gap,n\n0,10,1\n5,1,2\n11,1,4\n');
  const Row = m.schema({ time: m.field.int32(), gap: m.field.int32(), n: m.field.int32() });
  const visits = m.defineWindows({
    name: 'visits',
    assign: (time, row: { gap: number }) => ({ start: time, end: time + row.gap }),
    merge: 'overlapping',
  });
  const { sums } = await outputsOf((p) => ({
    sums: p
      .read(m.csv(path, { schema: Row }))
      .withTimestamps((row) => row.time)
      .window(visits)
      .map((row) => row.n)
      .sum(),
  }));
  expectSame(sums, [3, 4]);
});

describe('bad windows', () => {
  const count = (definition: object) =>
    run((p) => ({
      n: timed(p, [1, 2])
        .window(m.defineWindows({ name: 'mine', ...definition } as never))
        .count(),
    }));
  const assign = (time: number) => ({ start: time, end: time + 5 });

  test.each([
    [{}, 'assign must be'],
    [{ assign, merge: true }, "'overlapping' or a function"],
    [{ assign: () => undefined }, 'which is no window'],
    [{ assign: () => ({ start: 0, end: NaN }) }, 'The end of a window of "mine"'],
    [{ assign: () => ({ start: 0, end: 2 }) }, 'for the timestamp 2'],
    [{ assign, merge: (all: unknown) => all }, 'The merge of the windows "mine" returned'],
    [{ assign, merge: (all: unknown) => [all, all] }, 'twice, or was not given it'],
  ])('%p is refused', async (definition, message) => {
    await expect(count(definition)).rejects.toThrow(message);
  });

  test('an element that assign fails on can be a dead letter', async () => {
    const picky = m.defineWindows({ name: 'picky', assign: (time) => (time === 1 ? JSON.parse('{') : assign(time)) });
    const outputs = await outputsOf((p) => {
      const deadLetters = p.deadLetters();
      return {
        kept: timed(p, [1, 2]).window(picky, { deadLetters }),
        failed: deadLetters.map(({ element }) => element),
      };
    });
    expect(outputs).toEqual({ kept: [2], failed: [1] });
  });

  test('windows that depend on the element are no side input, and windows with other names do not unite', async () => {
    const own = m.defineWindows({ name: 'own', assign: (time, n: number) => ({ start: time, end: time + n }) });
    await expect(
      run(
        (p) =>
          void timed(p, [1])
            .window(own)
            .map((n) => n, { sides: { all: timed(p, [1]).window(own).asList() } }),
      ),
    ).rejects.toThrow('windows that depend on their elements');
    await expect(
      run(
        (p) =>
          void timed(p, [1])
            .window(own)
            .union(timed(p, [1]).window(growing)),
      ),
    ).rejects.toThrow('one input in the windows "own" and another in the windows "growing"');
  });
});
