import {
  afterAll,
  afterAny,
  afterEach,
  never,
  once,
  until,
  afterCount,
  afterProcessingTime,
  afterWatermark,
  combiners,
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
  type WindowOptions,
  type Windows,
} from '../../../lib';
import { runTransform, testStream, type TestStream } from '../../../lib/testing';
import { run } from '../run';
import { expectSame, withPanes } from './panes';

const numbers = () => testStream<number>();

/** The panes of a group, after checking that a combine has the same. */
async function panesOf(script: TestStream<number>, windows: Windows, options?: WindowOptions) {
  const { outputs } = await run((p) => {
    const windowed = p.read(script).window(windows, options);
    return {
      groups: withPanes(
        windowed
          .keyBy(() => 'k')
          .groupByKey()
          .values(),
      ),
      sums: withPanes(windowed.sum()),
    };
  });
  const groups = outputs.groups as [string, number[]][];
  expect(outputs.sums).toEqual(groups.map(([pane, values]) => [pane, values.reduce((a, b) => a + b, 0)]));
  return groups.map(([pane, values]) => `${pane}: ${values.sort().join(' ')}`);
}

describe('early, on-time and late firings', () => {
  const trigger = afterWatermark({ early: afterProcessingTime('1s'), late: afterCount(2) });
  const script = numbers()
    .addAt(1, 1)
    .advanceClockBy(999)
    .addAt(2, 2)
    .advanceClockBy(1)
    .addAt(3, 3)
    .advanceWatermarkTo(9)
    .advanceWatermarkTo(10)
    .advanceClockBy('1h')
    .addAt(4, 4)
    .addAt(5, 5)
    .advanceWatermarkTo(14)
    .addAt(6, 6)
    .advanceWatermarkTo(15)
    .addAt(7, 7);

  test('discarding panes have what is new', async () => {
    expect(await panesOf(script, fixedWindows(10), { trigger, allowedLateness: 5 })).toEqual([
      '0-10 early#0: 1 2',
      '0-10 onTime#1: 3',
      '0-10 late#2: 4 5',
      '0-10 late#3 last: 6',
    ]);
  });

  test('accumulating panes have everything so far', async () => {
    expect(await panesOf(script, fixedWindows(10), { trigger, allowedLateness: 5, panes: 'accumulating' })).toEqual([
      '0-10 early#0: 1 2',
      '0-10 onTime#1: 1 2 3',
      '0-10 late#2: 1 2 3 4 5',
      '0-10 late#3 last: 1 2 3 4 5 6',
    ]);
  });

  test('by default there is one pane, and with allowed lateness one more for each late element', async () => {
    expect(await panesOf(script, fixedWindows(10))).toEqual(['0-10 onTime#0 last: 1 2 3']);
    expect(await panesOf(script, fixedWindows(10), { allowedLateness: 1 })).toEqual([
      '0-10 onTime#0: 1 2 3',
      '0-10 late#1: 4',
      '0-10 late#2: 5',
    ]);
  });

  test('a bounded input gives one pane, whatever the trigger', async () => {
    const sums = await runTransform([1, 2, 3], (input) =>
      withPanes(
        input
          .withTimestamps((n) => n)
          .window(sessionWindows(5), { trigger: afterCount(1), allowedLateness: 5 })
          .sum(),
      ),
    );
    expect(sums).toEqual([['1-8 onTime#0 last', 6]]);
  });
});

test('the on-time pane fires with nothing new, unless the combiner has no result for that', async () => {
  const script = numbers().addAt(1, 1).advanceWatermarkTo(10);
  const options = { trigger: afterWatermark({ early: afterCount(1) }) };
  expect(await panesOf(script, fixedWindows(10), options)).toEqual(['0-10 early#0: 1', '0-10 onTime#1 last: ']);
  expect(await runTransform(script, (input) => input.window(fixedWindows(10), options).mean())).toEqual([1]);
  const joined = await runTransform(script, (input) => {
    const pairs = input.window(fixedWindows(10), options).keyBy(() => 'k');
    return pairs.fullJoin(pairs);
  });
  expect(joined).toEqual([['k', [1, 1]]]);
});

describe('triggers made of others', () => {
  const script = [1, 2, 3, 4, 5, 6]
    .reduce((sofar, n) => sofar.addAt(n, n).advanceClockBy(10), numbers())
    .advanceWatermarkTo(10)
    .addAt(7, 7);

  test.each<[string, WindowOptions['trigger'], string[]]>([
    ['all', afterAll(afterCount(2), afterProcessingTime(30)), ['early 1 2 3', 'early 4 5 6', 'late 7']],
    ['each', afterEach(afterCount(1), afterCount(3)), ['early 1', 'early 2 3 4', 'early 5', 'onTime 6 7']],
    [
      'each, and the last for ever',
      afterEach(afterCount(1), until(afterCount(2), never())),
      ['early 1', 'early 2 3', 'early 4 5', 'onTime 6 7'],
    ],
    ['once', once(afterCount(2)), ['early 1 2', 'onTime 3 4 5 6 7']],
    ['until', until(afterCount(4), afterWatermark()), ['early 1 2 3 4', 'onTime 5 6', 'late 7']],
    ['never', never(), ['onTime 1 2 3 4 5 6 7']],
    ['one early pane', afterWatermark({ early: once(afterCount(1)) }), ['early 1', 'onTime 2 3 4 5 6', 'late 7']],
    ['aligned', afterProcessingTime(1, { alignTo: 40 }), ['early 1 2 3 4', 'onTime 5 6 7']],
  ])('%s', async (_, trigger, expected) => {
    const panes = await panesOf(script, fixedWindows(10), { trigger, allowedLateness: 5 });
    expect(panes.map((pane) => pane.replace(/^\S+ |#.*:/g, ''))).toEqual(expected);
  });

  test('one that cannot fire early is refused in a global window that never ends', async () => {
    for (const trigger of [never(), afterAll(afterCount(1), afterWatermark()), afterWatermark({ early: never() })]) {
      await expect(panesOf(script, globalWindow(), { trigger })).rejects.toThrow('never ends');
    }
  });
});

test('a closing pane comes with nothing new', async () => {
  const script = numbers().addAt(1, 1).advanceWatermarkTo(10).advanceWatermarkTo(15);
  expect(await panesOf(script, fixedWindows(10), { allowedLateness: 5, closingPane: true })).toEqual([
    '0-10 onTime#0: 1',
    '0-10 late#1 last: ',
  ]);
});

test('a window whose first element is late has no on-time pane', async () => {
  const script = numbers().advanceWatermarkTo(12).addAt(1, 1);
  expect(await panesOf(script, fixedWindows(10), { allowedLateness: 5 })).toEqual(['0-10 late#0: 1']);
});

test('count and processing-time triggers repeat in the global window, and the rest fires at the end', async () => {
  const script = numbers().add(1).add(2).add(3).add(4).advanceClockBy('5s').advanceClockBy('1h').add(5);
  expect(await panesOf(script, globalWindow(), { trigger: afterCount(2) })).toEqual([
    'all early#0: 1 2',
    'all early#1: 3 4',
    'all onTime#2 last: 5',
  ]);
  expect(
    await panesOf(script, globalWindow(), { trigger: afterAny(afterCount(3), afterProcessingTime('5s')) }),
  ).toEqual(['all early#0: 1 2 3', 'all early#1: 4', 'all onTime#2 last: 5']);
});

test('a pane that waits past the end of its window is still on time for later windows', async () => {
  const script = numbers().addAt(1, 1).advanceWatermarkTo(50).advanceWatermarkTo(60).addAt(2, 2);
  const sums = await runTransform(script, (input) =>
    withPanes(
      input
        .window(fixedWindows(10), { trigger: afterCount(2), allowedLateness: 100 })
        .sum()
        .window(fixedWindows(20))
        .sum(),
    ),
  );
  expect(sums).toEqual([['0-20 onTime#0 last', 3]]);
});

test('a later grouping passes early panes on at once', async () => {
  const script = numbers().addAt(1, 1, 2, 3).addAt(2, 4);
  const most = await runTransform(script, (input) =>
    withPanes(
      input
        .window(fixedWindows(10), { trigger: afterCount(3), panes: 'accumulating' })
        .count()
        .max(),
    ),
  );
  expect(most).toEqual([
    ['0-10 early#0', 3],
    ['0-10 onTime#1 last', 4],
  ]);
});

test('changing an accumulating result leaves the next pane alone', async () => {
  const lists = await runTransform(numbers().add(1).add(2), (input) =>
    input
      .window(globalWindow(), { trigger: afterCount(1), panes: 'accumulating' })
      .combine({
        create: (): number[] => [],
        add: (a, n) => [...a, n],
        merge: (a, b) => [...a, ...b],
        extract: (a) => a,
      })
      .map((list) => list.splice(0)),
  );
  expect(lists).toEqual([[1], [1, 2]]);
});

describe('a late element and sessions', () => {
  const script = numbers().addAt(0, 1).addAt(15, 2).advanceWatermarkTo(30).addAt(8, 3);

  test('it merges two that have fired', async () => {
    expect(await panesOf(script, sessionWindows(10), { allowedLateness: 100, panes: 'accumulating' })).toEqual([
      '0-10 onTime#0: 1',
      '15-25 onTime#0: 2',
      '0-25 late#0: 1 2 3',
    ]);
    expect((await panesOf(script, sessionWindows(10), { allowedLateness: 100 })).at(-1)).toBe('0-25 late#0: 3');
  });

  test('a session that it stretches past the watermark is on time again', async () => {
    const stretched = numbers().addAt(0, 1).advanceWatermarkTo(12).addAt(5, 2).advanceWatermarkTo(15);
    expect(await panesOf(stretched, sessionWindows(10), { allowedLateness: 100, panes: 'accumulating' })).toEqual([
      '0-10 onTime#0: 1',
      '0-15 onTime#0: 1 2',
    ]);
  });

  test('a session that has expired is gone', async () => {
    expect((await panesOf(script, sessionWindows(10), { allowedLateness: 15, panes: 'accumulating' })).at(-1)).toBe(
      '8-25 late#0: 2 3',
    );
  });
});

test('what comes too late is counted, and is a collection with its timestamps', async () => {
  const script = numbers().addAt(1, 1).advanceWatermarkTo(22).addAt(2, 2).addAt(12, 3).addAt(21, 4);
  const { outputs, metrics } = await run((p) => {
    const windowed = p.read(script).window(slidingWindows(20, 10), { allowedLateness: 2 });
    return { sums: withPanes(windowed.sum()), late: windowed.tooLate().map((n, { timestamp }) => [n, timestamp]) };
  });
  expectSame(outputs.sums, [
    ['-10-10 onTime#0 last', 1],
    ['0-20 onTime#0 last', 1],
    ['10-30 onTime#0 last', 7],
    ['20-40 onTime#0 last', 4],
  ]);
  expect(outputs.late).toEqual([
    [2, 2],
    [3, 12],
  ]);
  expect(metrics.counters['millrace.tooLate']).toBe(2);
});

describe('unbounded side inputs', () => {
  type Tagged = ['main' | 'side', number];

  const split = (script: TestStream<Tagged>, p: Parameters<Parameters<typeof run>[0]>[0]) =>
    p
      .read(script)
      .partition(([tag]) => tag === 'main')
      .map((part) => part.values());

  test('an element waits for its window of the side input, and stays on time', async () => {
    const script = testStream<Tagged>()
      .addAt(1, ['main', 1])
      .advanceWatermarkTo(15)
      .addAt(16, ['side', 10], ['main', 2])
      .addAt(17, ['side', 20])
      .advanceWatermarkTo(25)
      .addAt(26, ['main', 3]);
    const { outputs } = await run((p) => {
      const [main, side] = split(script, p);
      const total = side.window(fixedWindows(20)).sum().asSingleton({ default: 0 });
      const added = main.window(fixedWindows(10)).map((n, { sides }) => n + sides.total, { sides: { total } });
      return { sums: withPanes(added.sum()) };
    });
    expectSame(outputs.sums, [
      ['0-10 onTime#0 last', 31],
      ['10-20 onTime#0 last', 32],
      ['20-30 onTime#0 last', 3],
    ]);
  });

  test('with a trigger, singletons and maps have the latest pane', async () => {
    const script = testStream<Tagged>()
      .add(['main', 1])
      .add(['side', 10])
      .add(['main', 2])
      .add(['side', 20])
      .add(['side', 5])
      .add(['main', 3]);
    const { outputs } = await run((p) => {
      const [main, side] = split(script, p);
      const running = side.window(globalWindow(), { trigger: afterCount(1), panes: 'accumulating' });
      const sides = {
        most: running.max().asSingleton(),
        counts: running
          .keyBy((n) => n % 2)
          .combineByKey(combiners.count())
          .asMap(),
      };
      return { seen: main.map((n, { sides }) => [n, sides.most, sides.counts.get(0), sides.counts.get(1)], { sides }) };
    });
    expect(outputs.seen).toEqual([
      [1, 10, 1, undefined],
      [2, 10, 1, undefined],
      [3, 20, 2, 1],
    ]);
  });
});
