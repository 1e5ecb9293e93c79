import {
  afterCount,
  combiners,
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
  type DoFn,
  type PCollection,
  type PipelineRoot,
  type Stamp,
} from '../../../lib';
import { runTransform, testStream } from '../../../lib/testing';
import { outputsOf, run, slowly } from '../run';
import { expectSame, inOrder, withWindows } from './panes';

type Event = [time: number, key: string, value: number];
type Pairs = PCollection<[string, number]>;

const LEFT: Event[] = [
  [1, 'a', 3],
  [12, 'a', 5],
  [2, 'b', 1],
  [3, 'a', 3],
  [15, 'c', 2],
  [9, 'a', 7],
  [25, 'b', 4],
];
const RIGHT: Event[] = [
  [4, 'a', 3],
  [11, 'b', 9],
  [19, 'c', 8],
  [31, 'd', 6],
];

const pairs = (events: PCollection<Event>) => events.map(([, key, value]): [string, number] => [key, value]);
const timed = (events: PCollection<Event>, windows = fixedWindows(10)) =>
  pairs(events.withTimestamps(([time]) => time).window(windows));
const tidy = ([key, values]: [string, Iterable<number>]) => [key, [...values].sort()];

const TRANSFORMS: Record<string, (left: Pairs, right: Pairs) => PCollection<unknown>> = {
  groupByKey: (left) => left.groupByKey().map(tidy),
  batchByKey: (left) => left.batchByKey(2).map(([key, values]) => [key, values.length]),
  combineByKey: (left) => left.combineByKey(combiners.all({ mean: combiners.mean(), most: combiners.max() })),
  reducer: (left) => left.combineByKey((a, b) => a * b),
  countByValue: (left) => left.countByValue(),
  twoGroupings: (left) => left.sumByKey().values().max(),
  top: (left) => left.values().top(2),
  take: (left) => left.take(2).map(() => 'one'),
  sample: (left) => left.sample(2, { seed: 3 }),
  distinct: (left) => left.distinct(),
  union: (left, right) => left.union(right).countByKey(),
  intersect: (left, right) => left.intersect(right),
  subtract: (left, right) => left.subtract(right),
  coGroup: (left, right) => left.coGroup(right).map(([key, [a, b]]) => [tidy([key, a]), [...b]]),
  join: (left, right) => left.join(right),
  fullJoin: (left, right) => left.fullJoin(right),
  antiJoin: (left, right) => left.antiJoin(right),
  broadcastJoin: (left, right) => left.leftJoin(right, { broadcast: true }),
  broadcastSemiJoin: (left, right) => left.semiJoin(right, { broadcast: true }),
  sortBy: (left) =>
    left
      .values()
      .sortBy((value) => -value)
      .take(2),
  reshuffle: (left) => left.reshuffle(),
  ownSide: (left) => {
    const total = left.values().sum().asSingleton();
    return left.map(([, value], { sides }) => value / sides.total, { sides: { total } });
  },
  sideForms: (left, right) =>
    left.map(([key], { sides: { list, all, set, map } }) => [list, [...all], set.has(key), map.get(key)].join(), {
      sides: {
        list: right.keys().sortBy().asList(),
        all: right.values().sortBy().asIterable(),
        set: right.keys().asSet(),
        map: right.asMap(),
      },
    }),
  asyncSides: (left, right) =>
    left.mapBatches(async (batch, { sides }) => batch.map(([key]) => sides.keys.has(key)), {
      size: 3,
      sides: { keys: right.keys().asSet() },
    }),
};

describe.each(Object.keys(TRANSFORMS))('%s', (name) => {
  const transform = TRANSFORMS[name];
  const stream = (p: PipelineRoot, events: Event[]) =>
    p.read(
      testStream<Event>()
        .add(...events.slice(0, 2))
        .add(...events.slice(2))
        .advanceWatermarkTo(20),
    );

  test('gives for each window what it gives for that window alone, bounded or not', async () => {
    const { bounded, alone } = await outputsOf((p) => {
      const [first, ...others] = [0, 10, 20, 30].map((start) => {
        const only = (events: Event[]) =>
          pairs(p.create(events.filter(([time]) => time >= start && time < start + 10)));
        return transform(only(LEFT), only(RIGHT)).map((element) => [start, start + 10, element]);
      });
      const bounded = withWindows(transform(timed(p.create(LEFT)), timed(p.create(RIGHT))));
      return { bounded, alone: first.union(...others) };
    });
    expect(alone.length).toBeGreaterThan(0);
    expectSame(bounded, alone);
    const { unbounded } = await outputsOf((p) => ({
      unbounded: withWindows(transform(timed(stream(p, LEFT)), timed(stream(p, RIGHT)))),
    }));
    expectSame(unbounded, alone);
  });
});

test('a grouping gives the last moment of the window, and nothing for a window with no elements', async () => {
  const counts = await runTransform(RIGHT, (events) =>
    timed(events)
      .count()
      .map((count, { timestamp, pane }) => [timestamp, count, pane]),
  );
  const pane = { timing: 'onTime', index: 0, isFirst: true, isLast: true };
  expectSame(counts, [
    [9, 1, pane],
    [19, 2, pane],
    [39, 1, pane],
  ]);
});

test('results can be put in larger windows, and back in the global one', async () => {
  const { larger, all } = await outputsOf((p) => {
    const counts = timed(p.create(LEFT)).count();
    return { larger: withWindows(counts.window(fixedWindows(20)).max()), all: counts.window(globalWindow()).sum() };
  });
  expect([inOrder(larger), all]).toEqual([
    [
      [0, 20, 4],
      [20, 40, 1],
    ],
    [7],
  ]);
});

test('the sessions of a join span both inputs, and merge no further afterwards', async () => {
  const { joined, again } = await outputsOf((p) => {
    const [left, right] = [LEFT, RIGHT].map((events) => timed(p.create(events), sessionWindows(5)));
    return { joined: withWindows(left.join(right).countByKey()), again: withWindows(left.countByKey().values().sum()) };
  });
  expectSame(joined, [
    [1, 9, ['a', 2]],
    [15, 24, ['c', 1]],
  ]);
  expect(again).toHaveLength(5);
});

test('an element sees the first window of a side input that holds the end of its own', async () => {
  const { seen } = await outputsOf((p) => {
    const side = withWindows(timed(p.create(LEFT), slidingWindows(30, 10)).count()).asSingleton();
    const rates = p.create([2]).asSingleton();
    const main = timed(p.create(RIGHT.slice(0, 2)), fixedWindows(5));
    return { seen: main.map((_, { sides }) => [...sides.side, sides.rates], { sides: { side, rates } }) };
  });
  expect(seen).toEqual([
    [-20, 10, 4, 2],
    [-10, 20, 6, 2],
  ]);
});

test('a coder carries values through windows, sessions and side inputs', async () => {
  class Amount {
    constructor(readonly cents: number) {}
  }
  const coder = { encode: (amount: Amount) => amount.cents, decode: (cents: number) => new Amount(cents) };
  for (const windows of [fixedWindows(100), sessionWindows(100)]) {
    const amounts = (times: PCollection<number>) =>
      times
        .withTimestamps((time) => time)
        .window(windows)
        .map((time) => new Amount(time))
        .withCoder(coder);
    const check = (times: PCollection<number>) => {
      const keyed = amounts(times)
        .reshuffle()
        .keyBy(() => 'k');
      const sums = keyed.combineByKey((a, b) => new Amount(a.cents + b.cents)).values();
      return keyed
        .groupByKey()
        .flatMap(([, values]) => values)
        .union(sums)
        .map((amount) => amount instanceof Amount && amount.cents);
    };
    expectSame(await runTransform([1, 2], check), [1, 2, 3]);
    expectSame(await runTransform(testStream<number>().add(1).add(2), check), [1, 2, 3]);
  }
});

describe('steps that wait or hold keep each stamp', () => {
  const times = [1, 12, 3, 25, 14, 6];
  const stamped = (input: PCollection<number>) => input.withTimestamps(async (time) => time).window(fixedWindows(10));
  const stamps = (input: PCollection<number>) =>
    input.map((time, { timestamp, window }) => [time, timestamp, window.start]);
  const expected = times.map((time) => [time, time, time - (time % 10)]);

  function buffering(): DoFn<number, number> {
    let held: [number, Stamp][] = [];
    return {
      processElement: (time, { timestamp, window, pane }) => void held.push([time, { timestamp, window, pane }]),
      finishBundle({ emit, emitAs }) {
        for (const [time, stamp] of held) {
          emitAs(stamp);
          void emit(time);
        }
        held = [];
      },
    };
  }

  test.each<[string, (input: PCollection<number>) => PCollection<number>]>([
    ['an async map', (input) => input.map(slowly)],
    ['mapConcurrent', (input) => input.mapConcurrent(async (_, context) => (await slowly(0)) + context.timestamp)],
    ['mapBatches', (input) => input.mapBatches(slowly, { size: 4 })],
    ['reshuffle', (input) => input.reshuffle()],
    ['splittableParDo', (input) => input.splittableParDo({ split: () => [0], process: (time) => [time] })],
    ['a DoFn that buffers', (input) => input.parDo(buffering()).map(slowly)],
    [
      'a union',
      (input) => input.filter((time) => time < 10).union(input.filter((time) => time >= 10).mapConcurrent(slowly)),
    ],
  ])('%s', async (_, step) => {
    const transform = (input: PCollection<number>) => stamps(step(stamped(input)));
    expectSame(await runTransform(times, transform), expected);
    expectSame(await runTransform(testStream<number>().add(...times), transform), expected);
  });

  test('a branch that changes stamps leaves its sibling alone', async () => {
    const { kept } = await outputsOf((p) => {
      const input = stamped(p.create(times));
      input
        .withTimestamps((time) => time + 100)
        .window(fixedWindows(7))
        .tap(slowly);
      return { kept: stamps(input) };
    });
    expect(kept).toEqual(expected);
  });

  test('a batch has one window', async () => {
    const batches = await runTransform(testStream<number>().add(...times), (input) =>
      withWindows(stamped(input).batch(2)),
    );
    expectSame(batches, [
      [0, 10, [1, 3]],
      [0, 10, [6]],
      [10, 20, [12, 14]],
      [20, 30, [25]],
    ]);
  });

  test('a dead letter has the timestamp and names the window', async () => {
    const { letters } = await outputsOf((p) => {
      const deadLetters = p.deadLetters<number>();
      stamped(p.create(times)).mapBatches(() => Promise.reject(new Error('no')), { size: 4, deadLetters });
      return { letters: deadLetters.map((letter, { timestamp }) => [letter.element, timestamp, letter.window?.start]) };
    });
    expectSame(letters, expected);
  });

  test('finishBundle must say which window it emits to', async () => {
    const fn: DoFn<number, number> = { processElement() {}, finishBundle: ({ emit }) => emit(1) };
    await expect(runTransform(times, (input) => stamped(input).parDo(fn))).rejects.toThrow('context.emitAs');
  });
});

describe('refusals', () => {
  const refusal = (build: (p: PipelineRoot, windowed: Pairs, endless: Pairs) => unknown) =>
    expect(run((p) => void build(p, timed(p.create(LEFT)), pairs(p.read(testStream<Event>()))))).rejects;
  const withSide = (main: Pairs, side: PCollection<unknown>) => main.map(() => 0, { sides: { side: side.asList() } });

  test.each(['groupByKey', 'countByKey', 'count', 'distinct', 'sortBy'] as const)('%s that would never fire', (name) =>
    refusal((_, __, endless) => (endless as any)[name]()).toThrow(
      new RegExp(`"${name}" \\(transforms.test.ts:\\d+\\) groups an unbounded collection[^]*fixedWindows[^]*trigger`),
    ),
  );

  test('inputs with different windows or triggers', async () => {
    await refusal((p, windowed) => windowed.union(pairs(p.create(RIGHT)))).toThrow(
      'one input in fixed windows of 10ms and another in the global window',
    );
    await refusal((_, windowed) => windowed.join(windowed.window(fixedWindows('1m')))).toThrow('fixed windows of 1m');
    await refusal((_, windowed) =>
      windowed.coGroup(windowed.window(fixedWindows(10), { trigger: afterCount(1) })),
    ).toThrow('triggers or panes differ');
  });

  test('side inputs that no element could be matched with', async () => {
    await refusal((p, windowed) => withSide(pairs(p.create(RIGHT)), windowed)).toThrow('input in the global window');
    await refusal((_, windowed) => withSide(windowed, windowed.window(sessionWindows(5)))).toThrow('in sessions');
    await refusal((_, windowed, endless) => withSide(windowed, endless)).toThrow('would never be ready');
    await refusal((_, windowed, endless) =>
      withSide(windowed, endless.window(globalWindow(), { trigger: afterCount(1), panes: 'accumulating' })),
    ).toThrow('once for every pane');
    await refusal((_, windowed, endless) =>
      windowed.combineByKey((a) => a, { sides: { side: endless.window(fixedWindows(10)).asList() } }),
    ).toThrow('cannot wait for its unbounded side input');
  });

  test('state in sessions', () =>
    refusal((_, windowed) => windowed.window(sessionWindows(5)).stateful({ process() {} })).toThrow(
      'state in sessions',
    ));
});
