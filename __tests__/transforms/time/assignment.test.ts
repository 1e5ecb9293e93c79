import {
  afterAny,
  afterCount,
  afterWatermark,
  calendarWindows,
  fixedWindows,
  globalWindow,
  sessionWindows,
  slidingWindows,
  type Windows,
} from '../../../lib';
import { runTransform } from '../../../lib/testing';
import { run } from '../run';
import { expectSame, withWindows } from './panes';

const windowsOf = (times: number[], windows: Windows) =>
  runTransform(times, (input) => withWindows(input.withTimestamps((time) => time).window(windows)));

async function periodOf(time: string, windows: Windows) {
  const [[start, end]] = await windowsOf([Date.parse(time)], windows);
  return [new Date(start).toISOString().slice(0, 16), (end - start) / 3_600_000];
}

describe('window edges', () => {
  test('a fixed window holds its start and not its end, before 1970 too', async () => {
    expect(await windowsOf([-11, -10, -1, -0.5, 0, 9, 9.9, 10], fixedWindows(10))).toEqual([
      [-20, -10, -11],
      [-10, 0, -10],
      [-10, 0, -1],
      [-10, 0, -0.5],
      [0, 10, 0],
      [0, 10, 9],
      [0, 10, 9.9],
      [10, 20, 10],
    ]);
    expect(await windowsOf([2, 3], fixedWindows(10, { offset: 13 }))).toEqual([
      [-7, 3, 2],
      [3, 13, 3],
    ]);
  });

  test('sliding windows whose size is no multiple of their period', async () => {
    expect(await windowsOf([0, 1, 2, 4], slidingWindows(10, 4))).toEqual([
      ...[0, 1].flatMap((time) => [-8, -4, 0].map((start) => [start, start + 10, time])),
      ...[-4, 0].map((start) => [start, start + 10, 2]),
      ...[-4, 0, 4].map((start) => [start, start + 10, 4]),
    ]);
  });

  test('each sliding window gets its own copy of an element', async () => {
    const marked = await runTransform([{ marks: 0 }], (input) =>
      input
        .withTimestamps(() => 0)
        .window(slidingWindows(3, 1))
        .map(async (element) => ++element.marks),
    );
    expect(marked).toEqual([1, 1, 1]);
  });

  test('sessions merge when they overlap, and not when they only touch', async () => {
    const sessions = await runTransform([30, 0, 19, 9, 40, 35], (input) =>
      withWindows(
        input
          .withTimestamps((time) => new Date(time))
          .window(sessionWindows(10))
          .count(),
      ),
    );
    expectSame(sessions, [
      [0, 19, 2],
      [19, 29, 1],
      [30, 50, 3],
    ]);
  });
});

describe('calendar windows', () => {
  const days = (timeZone: string) => calendarWindows('day', { timeZone });

  test.each([
    ['America/New_York', '2024-03-10T12:00Z', '2024-03-10T05:00', 23],
    ['America/New_York', '2024-11-04T04:59:59.999Z', '2024-11-03T04:00', 25],
    ['America/New_York', '2024-11-04T05:00Z', '2024-11-04T05:00', 24],
    ['Australia/Lord_Howe', '2024-10-06T00:00Z', '2024-10-05T13:30', 23.5],
    ['Asia/Kathmandu', '2024-01-01T18:15Z', '2024-01-01T18:15', 24],
    // Midnight is skipped in the first of these, and comes twice in the second.
    ['America/Havana', '2024-03-10T12:00Z', '2024-03-10T05:00', 23],
    ['America/Havana', '2024-11-03T04:30Z', '2024-11-03T04:00', 25],
    // 30 December 2011 never was.
    ['Pacific/Apia', '2011-12-30T10:00Z', '2011-12-30T10:00', 24],
  ])('in %s, the day of %s starts at %s and has %d hours', async (zone, time, start, hours) => {
    expect(await periodOf(time, days(zone))).toEqual([start, hours]);
  });

  test('weeks, months, quarters and years', async () => {
    const time = '2024-03-31T12:00Z';
    const timeZone = 'Europe/Paris';
    expect(await periodOf(time, calendarWindows('week', { timeZone }))).toEqual(['2024-03-24T23:00', 167]);
    expect(await periodOf(time, calendarWindows('week', { weekStart: 'sunday' }))).toEqual(['2024-03-31T00:00', 168]);
    expect(await periodOf(time, calendarWindows('month', { timeZone }))).toEqual(['2024-02-29T23:00', 31 * 24 - 1]);
    expect(await periodOf(time, calendarWindows('quarter'))).toEqual(['2024-01-01T00:00', 91 * 24]);
    expect(await periodOf('1968-06-01T00:00Z', calendarWindows('year'))).toEqual(['1968-01-01T00:00', 366 * 24]);
  });
});

describe('bad input', () => {
  test.each([['2024-01-01'], [new Date(NaN)], [undefined], [1.7e18], [5n]])('%p is no timestamp', async (time) => {
    await expect(runTransform([1], (input) => input.withTimestamps(() => time as number))).rejects.toThrow(
      /withTimestamps[^]*A timestamp must be a valid Date or epoch milliseconds/,
    );
  });

  test('windows need timestamps', async () => {
    const windows = fixedWindows('1m');
    await expect(run((p) => void p.create([1]).window(windows))).rejects.toThrow(/needs timestamps[^]*withTimestamps/);
    const stamped = (p: any) => p.create([1]).withTimestamps(() => 0);
    await expect(run((p) => void stamped(p).count().window(windows))).rejects.toThrow('needs timestamps');
    await expect(
      run(
        (p) =>
          void stamped(p)
            .union(p.create([2]))
            .window(windows),
      ),
    ).rejects.toThrow('has no timestamp');
  });

  test.each<[() => unknown, string]>([
    [() => fixedWindows(0), 'the size must be a whole number of milliseconds'],
    [() => fixedWindows('a minute'), "text such as '5s'"],
    [() => sessionWindows(0.5), 'the gap must be a whole number'],
    [() => slidingWindows('1m', '1h'), 'would be lost'],
    [() => slidingWindows('1h', 5), 'A bare number is milliseconds'],
    [() => calendarWindows('day', { timeZone: 'Mars/Olympus' }), "such as 'Europe/Paris'"],
    [() => calendarWindows('hour' as 'day'), 'one of day, week'],
    [() => afterCount(0), 'at least 1'],
    [() => afterWatermark({ early: afterAny(afterWatermark()) as never }), 'afterCount(n)'],
    [() => afterAny(3 as never), 'a trigger'],
    [() => afterWatermark(afterCount(1) as never), 'name the trigger'],
  ])('%p is refused', (make, message) => {
    expect(make).toThrow(message);
  });

  test('so are wrong arguments of window', async () => {
    const windowed = (...args: unknown[]) => run((p) => void (p.create([1]) as any).window(...args));
    await expect(windowed('1m')).rejects.toThrow("such as fixedWindows('1m')");
    await expect(windowed(globalWindow(), { panes: 'all' })).rejects.toThrow(
      "'accumulating', 'discarding' or 'retracting'",
    );
    await expect(windowed(globalWindow(), { trigger: afterCount })).rejects.toThrow('trigger must be a trigger');
    await expect(windowed(globalWindow(), { lateness: 1 })).rejects.toThrow('allowedLateness');
  });
});
