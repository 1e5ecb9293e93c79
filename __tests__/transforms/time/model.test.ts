// Random scripts, compared with what a few loops over arrays say of them.
import {
  afterAny,
  afterCount,
  afterProcessingTime,
  afterWatermark,
  fixedWindows,
  sessionWindows,
  slidingWindows,
  state,
  timer,
  type Pane,
  type PCollection,
  type WindowOptions,
  type Windows,
} from '../../../lib';
import { testStream } from '../../../lib/testing';
import { outputsOf } from '../run';
import { expectSame, randomInts } from './panes';

type Random = ReturnType<typeof randomInts>;
/** `watermark` is the one at which it arrives. */
type Event = { id: number; key: string; time: number; watermark: number };
type Fired = { key: string; start: number; end: number; pane: Pane; ids: number[] };

const SEEDS = Array.from({ length: 12 }, (_, seed) => seed);
const idsOf = (events: Event[]) => events.map(({ id }) => id);
const ascending = (ids: Iterable<number>) => [...ids].sort((a, b) => a - b);

function randomScript(random: Random) {
  const events: Event[] = [];
  let script = testStream<Event>().advanceWatermarkTo(-30);
  for (let step = 0, watermark = -30; step < 14; step++) {
    const event = (): Event => ({
      id: events.length,
      key: 'abc'[random(3)],
      time: watermark + random(50) - 25,
      watermark,
    });
    const round = Array.from({ length: random(9) }, () => events[events.push(event()) - 1]);
    script = script.add(...round);
    script = random(3) > 0 ? script.advanceWatermarkTo((watermark += random(20))) : script.advanceClockBy(random(10));
  }
  return { events, script };
}

function randomTrigger(random: Random) {
  const simple = () =>
    [afterCount(1 + random(3)), afterProcessingTime(random(8)), afterAny(afterCount(3), afterProcessingTime(4))][
      random(3)
    ];
  const waitsForWatermark = random(4) > 0;
  const trigger = waitsForWatermark
    ? afterWatermark({ early: random(2) ? simple() : undefined, late: simple() })
    : simple();
  return { trigger, waitsForWatermark };
}

function firings(input: PCollection<Event>, windows: Windows, options: WindowOptions, combines: boolean) {
  const windowed = input.withTimestamps(({ time }) => time).window(windows, options);
  const lists = windowed.map(({ key, id }): [string, number[]] => [key, [id]]);
  const grouped = combines
    ? lists.combineByKey((a, b) => [...a, ...b])
    : lists.groupByKey().mapValues((all) => [...all].flat());
  return {
    fired: grouped.map(([key, ids], { window, pane }): Fired => ({ key, ...window, pane, ids: ascending(ids) })),
    late: windowed.tooLate().map(({ id }) => id),
  };
}

test.each(SEEDS)(
  'fixed and sliding windows fire each element that is in time, in the right pane (seed %d)',
  async (seed) => {
    const random = randomInts(seed);
    const { events, script } = randomScript(random);
    const { trigger, waitsForWatermark } = randomTrigger(random);
    const [every, offset, allowedLateness] = [3 + random(12), random(5), random(3) * 8];
    const size = every + (seed % 3 ? random(20) : 0);
    const accumulating = random(2) === 0;
    const windows = size === every ? fixedWindows(size, { offset }) : slidingWindows(size, every, { offset });
    const options: WindowOptions = { trigger, allowedLateness, panes: accumulating ? 'accumulating' : 'discarding' };
    const outputs = await outputsOf((p) => firings(p.read(script), windows, options, seed % 2 === 0), {
      optimize: seed % 4 < 3,
    });
    const late = new Set<number>();
    let checked = 0;
    for (let start = offset - 40 * every; start < 400; start += every) {
      const end = start + size;
      for (const key of 'abc') {
        const own = events.filter((event) => event.key === key && event.time >= start && event.time < end);
        const kept = own.filter(({ watermark }) => watermark < end + allowedLateness);
        for (const event of own) if (!kept.includes(event)) late.add(event.id);
        const panes = (outputs.fired as Fired[]).filter((fired) => fired.key === key && fired.start === start);
        const sofar = (until: Fired[]) =>
          ascending(accumulating ? (until.at(-1)?.ids ?? []) : until.flatMap(({ ids }) => ids));
        expect(sofar(panes)).toEqual(idsOf(kept));
        expect(panes.map(({ pane }) => pane.index)).toEqual([...panes.keys()]);
        expect(panes.map(({ pane }) => pane.timing[0] + (pane.isLast ? '.' : '')).join('')).toMatch(/^e*o?l*\.?$/);
        const onTime = sofar(panes.filter(({ pane }) => pane.timing !== 'late'));
        if (waitsForWatermark) expect(onTime).toEqual(idsOf(kept.filter(({ watermark }) => watermark < end)));
        checked += panes.length;
      }
    }
    expect([checked, ascending(outputs.late)]).toEqual([outputs.fired.length, ascending(late)]);
  },
);

test.each(SEEDS)('sessions end up the same however their elements arrive (seed %d)', async (seed) => {
  const random = randomInts(seed);
  const { events, script } = randomScript(random);
  const gap = 2 + random(9);
  const expected = [...'abc'].flatMap((key) => {
    const sessions: Omit<Fired, 'pane'>[] = [];
    for (const { time, id } of events.filter((event) => event.key === key).sort((a, b) => a.time - b.time)) {
      if (!(time < (sessions.at(-1)?.end ?? -Infinity))) sessions.push({ key, start: time, end: time, ids: [] });
      Object.assign(sessions.at(-1)!, { end: time + gap, ids: ascending([...sessions.at(-1)!.ids, id]) });
    }
    return sessions;
  });
  const options: WindowOptions = {
    trigger: randomTrigger(random).trigger,
    allowedLateness: 1000,
    panes: 'accumulating',
  };
  const { streamed, bounded } = await outputsOf((p) => ({
    streamed: firings(p.read(script), sessionWindows(gap), options, seed % 2 === 0).fired,
    bounded: firings(p.create(events), sessionWindows(gap), options, seed % 2 === 0).fired,
  }));
  const lastOfEach = (all: Fired[]) =>
    all
      .filter((a, at) => !all.slice(at + 1).some((b) => b.key === a.key && b.start <= a.start && b.end >= a.end))
      .map(({ pane, ...session }) => session);
  expectSame(lastOfEach(streamed), expected);
  expectSame(
    bounded.map(({ pane, ...session }: Fired) => session),
    expected,
  );
});

test.each(SEEDS.slice(0, 6))(
  'state and timers behave as a Map, an array and a sorted list do (seed %d)',
  async (seed) => {
    const random = randomInts(seed);
    const events = Array.from({ length: 1500 }, (_, time) => ({
      time,
      key: random(4),
      action: random(100),
      n: random(40),
    }));
    type Action = (typeof events)[number];
    type Kept = {
      list: { add(n: number): void; clear(): void } & Iterable<number>;
      map: Pick<Map<number, string>, 'delete' | 'clear'> & { set(key: number, value: string): unknown } & Iterable<
          [number, string]
        >;
    };
    function act({ time, action, n }: Action, { list, map }: Kept, setTimer: (time: number) => void) {
      if (action < 30) list.add(time);
      else if (action < 60) map.set(n, String(time).padEnd(n * 40));
      else if (action < 90) map.delete(n);
      else if (action < 98) setTimer(time + n * 3);
      else (action === 98 ? list : map).clear();
    }
    const report = (key: number, time: number, { list, map }: Kept) => JSON.stringify([key, time, [...list], [...map]]);

    const expected: string[] = [];
    for (let key = 0; key < 4; key++) {
      const items: number[] = [];
      const list = Object.assign(items, { add: (n: number) => void items.push(n), clear: () => void items.splice(0) });
      const kept = { list, map: new Map<number, string>() };
      let due = Infinity;
      for (const event of events.filter((each) => each.key === key)) {
        if (due < event.time) expected.push(report(key, due, kept));
        if (due < event.time) due = Infinity;
        act(event, kept, (time) => (due = time));
      }
      if (due < Infinity) expected.push(report(key, due, kept));
    }

    let script = testStream<Action>();
    for (let from = 0, to; from < events.length; from = to) {
      to = Math.min(events.length, from + random(120));
      script = script.add(...events.slice(from, to).reverse());
    }
    const reports = (input: PCollection<Action>) =>
      input
        .withTimestamps(({ time }) => time)
        .keyBy(({ key }) => key)
        .stateful({
          state: { list: state.bag<number>(), map: state.map<number, string>() },
          timers: { due: timer.eventTime() },
          process: ([, event], { state, timers }) => act(event, state, (time) => timers.due.set(time)),
          onTimer: { due: ({ key, timestamp, state }) => [report(key, timestamp, state)] },
        });
    const { streamed, bounded } = await outputsOf((p) => ({
      streamed: reports(p.read(script)),
      bounded: reports(p.create(events)),
    }));
    expect(expected.length).toBeGreaterThan(20);
    expectSame(streamed, expected);
    expectSame(bounded, expected);
  },
);
