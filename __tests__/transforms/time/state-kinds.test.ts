import { combiners, fixedWindows, globalWindow, output, state, timer } from '../../../lib';
import { runTransform, testStream } from '../../../lib/testing';
import { slowly } from '../run';
import { at, inBothModes, timed, type Event } from './both-modes';
import { randomInts } from './panes';

test('a set compares by value, and says what is new', async () => {
  const results = await inBothModes(at(1, 2, 3, 4), (input) =>
    input.stateful({
      state: { seen: state.set<{ odd: boolean }>() },
      *process([, time], { state: { seen } }) {
        if (time === 4) seen.delete({ odd: false });
        yield [seen.has({ odd: false }), seen.add({ odd: time % 2 === 1 }), seen.size];
      },
      onExpiry: ({ state }) => [state.seen as any],
    }),
  );
  const all = new Set([{ odd: true }, { odd: false }]);
  expect(results).toEqual([[false, true, 1], [false, true, 2], [true, false, 2], [false, true, 2], all]);
});

test.each([1, 2])('an ordered list holds what a sorted array does (seed %d)', async (seed) => {
  const random = randomInts(seed);
  const steps = Array.from({ length: 30 }, () => ({
    added: Array.from({ length: random(200) }, (_, n): [number, string] => [
      random(900) - 300,
      `${n}é`.repeat(random(50) ? 3 : 900),
    ]),
    cleared: [random(900) - 300, random(4) ? random(30) : 500],
    read: [random(900) - 300, random(200)],
  }));
  const within =
    ([from, length]: number[]) =>
    ([time]: [number, string]) =>
      time >= from && time < from + length;
  let model: [number, string][] = [];
  const expected = steps.map(({ added, cleared, read }) => {
    model = [...model, ...added].sort((a, b) => a[0] - b[0]).filter((entry) => !within(cleared)(entry));
    return [model.length, model.filter(within(read)).join()];
  });
  const results = await inBothModes(at(...steps.keys()), (input) =>
    input.stateful({
      state: { list: state.orderedList<string>() },
      *process([, step], { state: { list } }) {
        const { added, cleared, read } = steps[step];
        for (const [time, value] of added) list.add(time, value);
        list.clearRange(cleared[0], new Date(cleared[0] + cleared[1]));
        yield [list.size, [...list.range(read[0], read[0] + read[1])].join()];
      },
    }),
  );
  expect(results).toEqual(expected);
});

test('iterating gives what the state held when the loop began, until it is cleared', async () => {
  const [seen] = await runTransform(at(1), (input) =>
    input.stateful({
      state: { map: state.map<string, number>(), set: state.set<string>(), list: state.orderedList<string>() },
      *process(_, { state: { map, set, list } }) {
        const walk = (items: Iterable<unknown>, change: () => unknown) =>
          Array.from(items, (item) => (change(), item)).join(' ');
        ['a', 'b', 'c'].forEach((name, n) => [map.set(name, n), set.add(name), list.add(n, name)]);
        yield [
          walk(map, () => [map.set('z', 9), map.set('b', 7), map.delete('c')]),
          walk(map, () => map.clear()),
          walk(set, () => [set.add('z'), set.delete('b')]),
          walk(list, () => list.add(1, 'z')),
          walk(list, () => list.clear()),
        ];
      },
    }),
  );
  expect(seen).toEqual(['a,0 b,1 c,2', 'a,0', 'a b c', '0,a 1,b 2,c', '0,a']);
});

describe('state with a time to live', () => {
  const ttl = 10;

  test('dies that long after its last write, entry by entry', async () => {
    const log = await inBothModes(at(0, 5, 6, 10, 15, 16, 40), (input) =>
      input.stateful({
        state: {
          value: state.value<number>({ ttl }),
          sum: state.combining(combiners.sum(), { ttl }),
          bag: state.bag<number>({ ttl }),
          map: state.map<number, number>({ ttl }),
          set: state.set<number>({ ttl }),
          list: state.orderedList<number>({ ttl }),
        },
        *process([, time], { state: { value, sum, bag, map, set, list } }) {
          yield `${time}: ${[value.get(), sum.get(), [...bag], [...map], [...set], list.size].join('|')}`;
          if (time > 6) return;
          [value.set(time), sum.add(time), bag.add(time), map.set(time % 2, time), set.add(time % 2)];
          list.add(time + 5, time);
        },
      }),
    );
    expect(log.slice(3)).toEqual(['10: 6|11|5,6|0,6,1,5|0,1|3', '15: 6|11|6|0,6|0|2', '16: |||||2', '40: |||||0']);
  });

  test('is seen by a timer before then, and not by one after', async () => {
    const log = await inBothModes(at(0), (input) =>
      input.stateful({
        state: { value: state.value<string>({ ttl }) },
        timers: { look: timer.eventTime() },
        process: (_, { state, timers }) =>
          void [state.value.set('here'), timers.look.set(9), timers.look.tagged('b').set(10)],
        onTimer: { look: ({ state }) => [state.value.get() ?? 'gone'] },
      }),
    );
    expect(log).toEqual(['here', 'gone']);
  });

  test('needs timestamps', async () => {
    const run = runTransform(at(1), (input) =>
      input.stateful({ state: { seen: state.set({ ttl }) }, process: (_, { state }) => void state.seen.add(1) }),
    );
    await expect(run).rejects.toThrow(/ttl of state.seen counts from the element's timestamp/);
  });
});

describe('timers', () => {
  test('with tags fire one by one in order of time, and each can be moved or cleared', async () => {
    const log = await inBothModes(at(0, 25), (input) =>
      input.stateful({
        timers: { due: timer.eventTime(), other: timer.eventTime() },
        *process([, time], { timers: { due, other } }) {
          yield `element ${due.tagged('a').time}`;
          if (time > 0) return due.tagged('never').clear();
          Object.entries({ a: 5, b: 20, c: 10, never: 30 }).forEach(([tag, time]) => due.tagged(tag).set(time));
          [due.tagged('a').set(40), due.set(15), other.tagged('a').set(12)];
        },
        onTimer: {
          due: ({ tag, timestamp }) => [`due ${tag} ${timestamp}`],
          other: ({ tag, timerTime }) => [`other ${tag} ${timerTime}`],
        },
      }),
    );
    expect(log).toEqual([
      'element undefined',
      'due c 10',
      'other a 12',
      'due  15',
      'due b 20',
      'element 40',
      'due a 40',
    ]);
  });

  test('with thousands of tags all fire, and those set as the window expires do not go on for ever', async () => {
    const times = Array.from({ length: 3000 }, (_, n) => (n * 7) % 3000);
    const fired = await inBothModes(at(0, 1), (input) =>
      input.window(fixedWindows(2000)).stateful({
        timers: { due: timer.eventTime() },
        process: ([, time], { timers }) =>
          times.slice(time * 1500, time * 1500 + 1500).forEach((t) => timers.due.tagged(`${t}`).set(t + 1)),
        onTimer: {
          *due({ tag, timers, timerTime }) {
            if (timerTime > 2500) timers.due.tagged(`${tag}+`).set(timerTime);
            yield Number(tag);
          },
        },
      }),
    );
    expect(fired).toEqual(times.toSorted((a, b) => a - b));
  });

  test.each([
    ['event', ''],
    ['event', 'tag'],
    ['processing', 'tag'],
  ])('in %s time, tagged "%s", hold the watermark at their timestamp', async (domain, tag) => {
    const script = testStream<Event>()
      .addAt(1, ['k', 1])
      .advanceWatermarkTo(50)
      .advanceClockBy(1)
      .advanceWatermarkTo(200)
      .advanceClockBy(500);
    const panes = await runTransform(script, (input) =>
      input
        .stateful({
          timers: { due: domain === 'event' ? timer.eventTime() : timer.processingTime() },
          process: (_, { timers }) => (timers.due.tagged(tag).set(100, { timestamp: 3 }), [1]),
          onTimer: { due: ({ timestamp, timerTime }) => [timestamp + timerTime] },
        })
        .window(fixedWindows(10))
        .sum(),
    );
    expect(panes).toEqual([104]);
  });

  test.each([
    [4, /is 4, which is before that of the call that sets it, 5/],
    [11, /is 11, which is after its time, 10/],
  ])('refuse a timestamp of %d', async (timestamp, message) => {
    const run = runTransform(at(5), (input) =>
      timed(input).stateful({
        timers: { due: timer.eventTime() },
        process: (_, { timers }) => timers.due.set(10, { timestamp }),
        onTimer: { due() {} },
      }),
    );
    await expect(run).rejects.toThrow(message);
  });

  test('are aligned to the next multiple, and count on from their time and not their timestamp', async () => {
    const fired = await inBothModes(at(-7, 13, 38), (input) =>
      input.stateful({
        timers: { due: timer.eventTime() },
        process: ([, time], { timers }) => timers.due.tagged(`${time}`).setAfter(2, { alignTo: 10, timestamp: time }),
        onTimer: {
          *due({ tag, timers, timerTime }) {
            if (tag === '38') timers.due.setAfter(1, { alignTo: '1s' });
            if (tag === '13') timers.due.setAfter(1);
            yield timerTime;
          },
        },
      }),
    );
    expect(fired).toEqual([0, 20, 21, 40, 1000]);
  });

  test("fire at the global window's last moment, where an element may be too", async () => {
    const LAST = 8.64e15 - 1;
    const log = await inBothModes(at(LAST), (input) =>
      input.stateful({
        timers: { last: timer.eventTime(), end: timer.eventTime() },
        process: (_, { timers, window }) => void [timers.last.set(window.end - 1), timers.end.set(window.end)],
        onTimer: { last: ({ timestamp }) => [timestamp], end: ({ timestamp }) => [timestamp] },
      }),
    );
    expect(log).toEqual([LAST, LAST]);
  });
});

test('each callback can emit to several outputs', async () => {
  const results = await inBothModes(at(1, 2, 3), (input) => {
    const { odd, notes } = input.stateful({
      outputs: { odd: output<number>(), notes: output<string>(), unused: output<null>() },
      state: { count: state.combining(combiners.count()) },
      timers: { due: timer.eventTime() },
      async process([, time], { state, timers, emit }) {
        if (time % 2 === 1) await emit.odd(time);
        state.count.add(time);
        timers.due.set(7);
      },
      onTimer: { due: ({ emit, state }) => void [emit.odd(7), emit.notes(`${state.count.get()} so far`)] },
      onExpiry: ({ emit, key }) => emit.notes(`end of ${key}`),
    });
    return odd.map((time, { timestamp }) => slowly(`${time} at ${timestamp}`)).union(notes);
  });
  expect(results).toEqual(['1 at 1', '3 at 3', '7 at 7', '3 so far', 'end of k']);
});

describe('a time-sorted step', () => {
  const logging = (input) =>
    input.stateful({
      timeSorted: true,
      state: { recent: state.bag<number>({ ttl: 15 }) },
      timers: { quiet: timer.eventTime() },
      *process([key, time], { state, timers }) {
        yield `${key} ${time} after ${[...state.recent]}`;
        state.recent.add(time);
        timers.quiet.setAfter(8);
      },
      onTimer: { quiet: ({ key, timestamp }) => [`${key} quiet at ${timestamp}`] },
    });

  test.each([
    [1, 0],
    [2, 20],
  ])('sees a stream as it would a file (seed %d, lateness %d)', async (seed, allowedLateness) => {
    const random = randomInts(seed);
    const events = Array.from({ length: 80 }, (_, n): Event => ['ab'[random(2)], 3 * n + random(30)]);
    const script = events.reduce(
      (sofar, event, n) => sofar.advanceWatermarkTo(3 * n + allowedLateness).addAt(event[1], event),
      testStream<Event>(),
    );
    const transform = (input) =>
      logging(input.window(globalWindow(), { allowedLateness }))
        .window(fixedWindows(50), { allowedLateness })
        .map((line) => line);
    const [streamed, batched] = [
      await runTransform(script, transform),
      await runTransform(events, (input) => transform(timed(input))),
    ];
    for (const key of 'ab') {
      const of = (lines) => lines.filter((line) => line.startsWith(key));
      expect(of(streamed)).toEqual(of(batched));
    }
  });

  test('leaves out an element that would come out of order', async () => {
    const script = testStream<Event>().addAt(5, ['k', 5]).advanceWatermarkTo(6).addAt(4, ['k', 4]);
    expect(await runTransform(script, logging)).toEqual(['k 5 after ', 'k quiet at 13']);
  });
});
