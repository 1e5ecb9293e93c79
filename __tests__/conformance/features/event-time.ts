import {
  afterCount,
  afterWatermark,
  calendarWindows,
  combiners,
  defineWindows,
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
  state,
  timer,
} from 'millrace';
import { define, expectSame, type Feature } from '../feature';

const SECOND = 1000;
const HOUR = 3600 * SECOND;
/** Who, and at which second. */
const VISITS = [
  ['ann', 61],
  ['bob', 5],
  ['ann', 0],
  ['ann', 59],
  ['bob', 200],
  ['ann', 60],
  ['ann', 20],
] as [string, number][];
/** Midnight in Berlin, before a day of 23 hours. */
const SHORT_DAY = Date.UTC(2024, 2, 30, 23);

const inSeconds = (element: unknown, { window }: any) => [window.start / SECOND, window.end / SECOND, element];

const windows = define({}, (p) => {
  const visits = p.create(VISITS).withTimestamps(([, second]) => second * SECOND);
  const minutes = visits.window(fixedWindows('1m'), { trigger: afterWatermark({ early: afterCount(100) }) });
  const sides = { count: minutes.count().asSingleton() };
  return {
    fixed: minutes.countByKey().map(inSeconds),
    panes: minutes.sumByKey().map((_, { pane }) => pane.timing),
    tooLate: minutes.tooLate(),
    sliding: visits.window(slidingWindows('2m', '1m')).count().map(inSeconds),
    sessions: visits
      .window(sessionWindows('30s'))
      .groupByKey()
      .map(([who, all], context) => inSeconds([who, [...all].sort((a, b) => a - b)], context)),
    global: minutes.window(globalWindow()).count(),
    own: visits
      .window(
        defineWindows({
          name: 'all of a key',
          assign: (time) => ({ start: time, end: time + SECOND }),
          merge: (all) => [all],
        }),
        { timestamps: 'earliest' },
      )
      .countByKey()
      .map((count, context) => inSeconds([count, context.timestamp / SECOND], context)),
    joined: minutes
      .filter(([who]) => who === 'bob')
      .join(minutes)
      .values(),
    withSide: minutes.map(([, second], { sides, timestamp }) => [second, timestamp, sides.count], { sides }),
    days: p
      .create([0, 22, 23])
      .withTimestamps((hours) => SHORT_DAY + hours * HOUR)
      .window(calendarWindows('day', { timeZone: 'Europe/Berlin' }))
      .count()
      .map((count, { window }) => [(window.end - window.start) / HOUR, count]),
  };
});

const stateful = define({}, (p) => {
  const visits = p.create(VISITS).withTimestamps(([, second]) => second * SECOND);
  const summary = {
    state: {
      ...{ count: state.value<number>(), all: state.bag<number>(), byMinute: state.map<number, number>() },
      sum: state.combining(combiners.sum()),
    },
    timers: { early: timer.eventTime(), late: timer.eventTime() },
    process([, second]: [string, number], { state, timers, timestamp }: any) {
      const minute = Math.floor(second / 60);
      state.count.set((state.count.get() ?? 0) + 1);
      state.all.add(second);
      state.byMinute.set(minute, (state.byMinute.get(minute) ?? 0) + 1);
      state.sum.add(second);
      timers.late.set(Math.max(timers.late.time ?? 0, 1000 * SECOND, timestamp));
      timers.early.set(500 * SECOND);
    },
    onTimer: {
      early: ({ key, state }: any) => [`${key} early ${state.count.get()} ${[...state.all].sort((a, b) => a - b)}`],
      late: ({ key, state }: any) => [`${key} late ${[...state.byMinute].sort().join(' ')}`],
    },
    onExpiry: ({ key, state }: any) => [`${key} ends ${state.sum.get()}`],
  };
  const perWindow = visits.window(fixedWindows('1m')).stateful({
    state: { count: state.value<number>() },
    process: (_, { state }) => state.count.set((state.count.get() ?? 0) + 1),
    onExpiry: ({ key, state, window }) => [[key, window.start / SECOND, state.count.get()]],
  });
  return { fired: visits.stateful(summary as any), perWindow };
});

export const EVENT_TIME: Feature[] = [
  {
    title: 'Timestamps and windows',
    async check({ run }) {
      const inMinute = (second: number) => VISITS.filter(([, at]) => Math.floor(at / 60) === Math.floor(second / 60));
      expectSame((await run(windows)).outputs, {
        own: [
          [0, 62, [['ann', 5], 0]],
          [5, 201, [['bob', 2], 5]],
        ],
        fixed: [
          [0, 60, ['ann', 3]],
          [0, 60, ['bob', 1]],
          [60, 120, ['ann', 2]],
          [180, 240, ['bob', 1]],
        ],
        panes: ['onTime', 'onTime', 'onTime', 'onTime'],
        sliding: [
          [-60, 60, 4],
          [0, 120, 6],
          [60, 180, 2],
          [120, 240, 1],
          [180, 300, 1],
        ],
        sessions: [
          [0, 50, ['ann', [0, 20]]],
          [59, 91, ['ann', [59, 60, 61]]],
          [5, 35, ['bob', [5]]],
          [200, 230, ['bob', [200]]],
        ],
        tooLate: [],
        global: [7],
        joined: [
          [5, 5],
          [200, 200],
        ],
        days: [
          [23, 2],
          [24, 1],
        ],
        withSide: VISITS.map(([, second]) => [second, second * SECOND, inMinute(second).length]),
      });
    },
  },
  {
    title: 'State and timers',
    async check({ run }) {
      const { fired, perWindow } = (await run(stateful)).outputs;
      const of = (who: string) => fired.filter((line: string) => line.startsWith(who));
      expect(of('ann')).toEqual(['ann early 5 0,20,59,60,61', 'ann late 0,3 1,2', 'ann ends 200']);
      expect(of('bob')).toEqual(['bob early 2 5,200', 'bob late 0,1 3,1', 'bob ends 205']);
      expectSame(
        { perWindow },
        {
          perWindow: [
            ['ann', 0, 3],
            ['ann', 60, 2],
            ['bob', 0, 1],
            ['bob', 180, 1],
          ],
        },
      );
    },
  },
];
