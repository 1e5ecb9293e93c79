import { combiners, fixedWindows, state, timer, type ValueState } from '../../../lib';
import { runTransform, testStream } from '../../../lib/testing';
import { outputsOf, run, slowly } from '../run';
import { at, inBothModes, timed, type Event } from './both-modes';
import { expectSame } from './panes';

test('each key and window has its own value, bag, map and combining state', async () => {
  const results = await inBothModes([...at(3, 1, 12, 2), ['other', 5]], (input) =>
    input.window(fixedWindows(10)).stateful({
      state: {
        last: state.value<{ time: number }>(),
        all: state.bag<Date>(),
        byParity: state.map<{ odd: boolean }, number>(),
        mean: state.combining(combiners.mean()),
      },
      async *process([key, time], { state: { last, all, byParity, mean } }) {
        await slowly(0);
        byParity.set({ odd: time % 2 === 1 }, time);
        if (time === 3) byParity.delete({ odd: false });
        yield [key, time, last.get()?.time, [...all].map(Number), [...byParity], mean.get()];
        last.set({ time });
        all.add(new Date(time));
        mean.add(time);
      },
    }),
  );
  const [odd, even] = [{ odd: true }, { odd: false }];
  expectSame(results, [
    ['k', 1, undefined, [], [[odd, 1]], undefined],
    [
      'k',
      2,
      1,
      [1],
      [
        [odd, 1],
        [even, 2],
      ],
      1,
    ],
    ['k', 3, 2, [1, 2], [[odd, 3]], 1.5],
    ['k', 12, undefined, [], [[even, 12]], undefined],
    ['other', 5, undefined, [], [[odd, 5]], undefined],
  ]);
});

test('timers fire in the order of their times, between the elements', async () => {
  const log = await inBothModes(at(50, 0, 20), (input) =>
    input.stateful({
      timers: { c: timer.eventTime(), b: timer.eventTime(), a: timer.eventTime(), never: timer.eventTime() },
      *process([, time], { timers }) {
        yield `element ${time}`;
        if (time > 0) return timers.never.clear();
        timers.c.set(5);
        timers.c.set(new Date(40));
        timers.a.setAfter(20);
        timers.b.set(20);
        timers.never.set(30);
      },
      onTimer: {
        a: ({ timestamp, timers }) => {
          if (timestamp < 60) timers.a.setAfter('15ms');
          return [`a ${timestamp}`];
        },
        b: ({ timestamp, key }) => [`b ${timestamp} ${key}`],
        c: ({ timestamp }) => [`c ${timestamp}`],
        never: () => ['never'],
      },
    }),
  );
  expect(log).toEqual(['element 0', 'element 20', 'b 20 k', 'a 20', 'a 35', 'c 40', 'element 50', 'a 50', 'a 65']);
});

test('an event-time timer waits until the watermark has passed it', async () => {
  const script = testStream<Event>()
    .addAt(0, ['k', 0])
    .advanceWatermarkTo(10)
    .advanceClockBy(1)
    .advanceWatermarkTo(11)
    .advanceClockBy(1);
  const fired = await runTransform(script, (input) =>
    input.stateful({
      timers: { due: timer.eventTime() },
      process: (_, { timers }) => timers.due.set(10),
      onTimer: { due: ({ watermark, processingTime }) => [{ watermark, processingTime }] },
    }),
  );
  expect(fired).toEqual([{ watermark: 11, processingTime: 1 }]);
});

test('a processing-time timer follows the clock, and holds the watermark for its results', async () => {
  const script = testStream<Event>()
    .addAt(1, ['k', 1])
    .advanceClockBy('9s')
    .addAt(2, ['k', 2])
    .advanceWatermarkTo(100)
    .advanceClockBy('1s')
    .addAt(101, ['k', 3]);
  const batches = await runTransform(script, (input) =>
    input
      .stateful({
        state: { held: state.bag<number>() },
        timers: { flush: timer.processingTime() },
        process([, value], { state, timers }) {
          state.held.add(value);
          if (timers.flush.time === undefined) timers.flush.setAfter('10s');
        },
        onTimer: {
          *flush({ state, processingTime }) {
            yield [processingTime, ...state.held].join();
            state.held.clear();
          },
        },
      })
      .window(fixedWindows(10))
      .countByValue()
      .map(([batch], { window, pane }) => [batch, window.start, pane.timing]),
  );
  expect(batches).toEqual([
    ['10000,1,2', 0, 'onTime'],
    ['10000,3', 100, 'onTime'],
  ]);
});

test('as a window expires, its timers fire once more and then onExpiry', async () => {
  const log = await inBothModes(at(1, 2, 30), (input) =>
    input.window(fixedWindows(10), { allowedLateness: 5 }).stateful({
      state: { count: state.combining(combiners.count()) },
      timers: { clock: timer.processingTime(), far: timer.eventTime() },
      process(_, { state, timers }) {
        state.count.add(0);
        timers.far.setAfter('1h');
        timers.clock.setAfter('1h');
      },
      onTimer: {
        *far({ timers, timestamp }) {
          timers.far.setAfter('1h');
          yield `far ${timestamp}`;
        },
        clock: ({ timestamp }) => [`clock ${timestamp}`],
      },
      onExpiry: ({ state, window }) => [`${state.count.get()} in ${window.start}`],
    }),
  );
  expectSame(log, ['far 14', 'clock 2', '2 in 0', 'far 44', 'clock 30', '1 in 30']);
});

test('a timer that is still set after that is counted as dropped', async () => {
  const { metrics } = await run((p) => {
    timed(p.create(at(1, 30)))
      .window(fixedWindows(10))
      .stateful({
        timers: { again: timer.eventTime() },
        process: (_, { timers }) => timers.again.setAfter('1h'),
        onTimer: { again: ({ timers }) => timers.again.setAfter('1h') },
      });
  });
  expect(metrics.counters).toEqual({ 'millrace.droppedTimers': 2 });
});

test('state needs no timestamps, and takes side inputs, dead letters and coders', async () => {
  class Total {
    constructor(readonly sum: number) {}
  }
  const coder = { encode: (total: Total) => total.sum, decode: (sum: number) => new Total(sum) };
  const { totals, failed } = await outputsOf((p) => {
    const deadLetters = p.deadLetters();
    const totals = p.read(testStream<[string, number]>().add(['k', 1]).add(['k', -1]).add(['k', 2])).stateful(
      {
        state: { total: state.value({ coder }) },
        process([, value], { state, sides }) {
          if (value < 0) throw new Error('negative');
          state.total.set(new Total((state.total.get()?.sum ?? 0) + value * sides.rate));
        },
        onExpiry: ({ state }) => [state.total.get()!.sum],
      },
      { sides: { rate: p.create([10]).asSingleton() }, deadLetters },
    );
    return { totals, failed: deadLetters.map(({ element }) => element) };
  });
  expect([totals, failed]).toEqual([[30], [['k', -1]]]);
  const numbered = await runTransform(at(7, 7), (input) =>
    input.stateful({
      state: { n: state.value<number>() },
      *process(_, { state }) {
        state.n.set((state.n.get() ?? 0) + 1);
        yield state.n.get();
      },
    }),
  );
  expect(numbered).toEqual([1, 2]);
});

describe('mistakes', () => {
  const refusal = (definition: unknown) =>
    expect(
      run(
        (p) =>
          void p
            .create<Event>([
              ['a', 1],
              ['b', 2],
            ])
            .stateful(definition as never),
      ),
    ).rejects;
  const process = () => {};

  test('in the definition', async () => {
    await refusal(process).toThrow('an object with state and process');
    await refusal({ processElement: process }).toThrow('there is no option "processElement"');
    await refusal({ process, state: { n: 0 } }).toThrow('state.n must be one of state.value()');
    await refusal({ process, timers: { t: timer.eventTime() } }).toThrow('onTimer.t must be a function');
    await refusal({ process, onTimer: { t: process } }).toThrow('onTimer.t would never be called');
  });

  test('in a callback', async () => {
    const timers = { timers: { t: timer.eventTime() }, onTimer: { t: process } };
    await refusal({ ...timers, process: (_: Event, c: any) => c.timers.t.set('soon') }).toThrow(
      'time of the timer "t"',
    );
    await refusal({ ...timers, process: (_: Event, c: any) => c.timers.t.setAfter(1) }).toThrow('Call withTimestamps');
    let kept: ValueState<number> | undefined;
    await refusal({ state: { n: state.value() }, process: (_: Event, c: any) => (kept ??= c.state.n).set(1) }).toThrow(
      'used after the call that received it had ended',
    );
  });
});

test('a value that cannot be stored names the step', async () => {
  const keep = (input: PCollection<Event>) =>
    input.stateful({ state: { fn: state.value() }, process: (_, { state }) => state.fn.set(() => 0) });
  await expect(runTransform(testStream<Event>().add(['k', 1]).add(['k', 2]), keep)).rejects.toThrow(
    /"stateful"[^]*function/,
  );
});
