import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineUnboundedSource, fixedWindows, ticker } from '../../../lib';
import { folder } from '../driver';
import { copying, elementsOf } from '../live';

/** A source over arrays that may grow. */
function logs(partitions: Record<string, any[]>, more: object = {}) {
  return defineUnboundedSource<any, string, number>({
    name: 'logs',
    pollEvery: 5,
    split: () => Object.keys(partitions).map((id) => ({ id, restriction: id, offset: 0 })),
    async read(id, offset, { emit, limit }) {
      const page = partitions[id].slice(offset, offset + limit.records);
      for (const record of page) await emit(record);
      return { offset: offset + page.length, ended: page.at(-1) === 'last' };
    },
    ...more,
  });
}

const windowCounts = (all: any) =>
  all
    .window(fixedWindows('1s'))
    .count()
    .map((count: number, { window }: any) => [window.start, count]);

test('splits go on from their offsets in the next run, and one that has ended stays so', async () => {
  const partitions: Record<string, string[]> = { a: ['a1'], b: ['b1', 'last'] };
  const copy = copying();
  const first = copy.start(logs(partitions));
  await first.has(3);
  await first.stop();
  partitions.a.push('a2');
  partitions.c = ['c1'];
  await copy.start(logs(partitions, { endAfterIdle: 0 })).done;
  expect(copy.rows().sort()).toEqual(['a1', 'a2', 'b1', 'c1', 'last']);
});

test.each<[string, (key: string) => unknown]>([
  ['a listed secret', (key) => [`${key}-listed`]],
  ["a URL's password", (key) => `amqp://me:${key}@example.test/a`],
  ['a field named token', (key) => ({ accessToken: key })],
])('a restriction with %s is not stored, and a resumed job takes it anew', async (_, restrictionWith) => {
  const [copy, checkpointDir] = [copying(), folder()];
  const run = (key: string, ids = ['a']) => {
    const [restriction, secrets] = [restrictionWith(key), [`${key}-listed`]];
    const source = logs(
      {},
      {
        secrets,
        endAfterIdle: 0,
        split: () => ids.map((id) => ({ id, restriction, offset: 0, latest: Number(key.at(-1)) })),
        read: async (given, offset, { emit }) => (await emit([offset, given]), { offset: offset + 1 }),
      },
    );
    return copy.start(source, { checkpointDir }).done;
  };
  await run('hunter-1');
  await run('hunter-2');
  expect(copy.rows()).toEqual([0, 1].map((offset) => [offset, restrictionWith(`hunter-${offset + 1}`)]));
  const stored = readdirSync(checkpointDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect(stored.map(({ parentPath, name }) => readFileSync(join(parentPath, name))).join()).not.toContain('hunter');
  await expect(run('hunter-3', [])).rejects.toThrow('split no longer lists it');
});

test('runs that end when idle each read what is new', async () => {
  const [partitions, copy] = [{ a: [] as number[] }, copying()];
  for (const n of [1, 2]) {
    partitions.a.push(n);
    await copy.start(logs(partitions, { endAfterIdle: 0 })).done;
  }
  expect(copy.rows()).toEqual([1, 2]);
});

test('with fixedSplits, the source ends when its splits have', async () => {
  expect(await elementsOf(logs({ a: ['x', 'last'] }, { fixedSplits: true }))).toEqual(['x', 'last']);
});

test('an offset is acknowledged only after its output has been committed, and close follows', async () => {
  const copy = copying();
  const calls: unknown[] = [];
  const hooks = {
    acknowledge: (id: string, offset: number) => offset > 0 && calls.push([id, offset, copy.rows().length]),
    close: () => calls.push('close'),
  };
  await copy.start(logs({ a: ['x', 'last'] }, { fixedSplits: true, ...hooks })).done;
  expect(calls).toEqual([['a', 2, 2], 'close']);
});

test('no task runs for a split that is at its latest offset', async () => {
  const records = ['x'];
  const offsets: number[] = [];
  let polls = 0;
  const source = defineUnboundedSource({
    name: 'cheap',
    pollEvery: 1,
    fixedSplits: true,
    split: () => (polls++, [{ id: 'a', restriction: null, offset: 0, latest: records.length }]),
    async read(_, offset, { emit }) {
      offsets.push(offset);
      await emit(records[offset]);
      return { offset: offset + 1 };
    },
  });
  const run = copying().start(source);
  await run.until(() => polls > 10);
  records.push('y');
  await run.has(2);
  expect(offsets).toEqual([0, 1]);
});

describe('the watermark', () => {
  const timed = { timestamp: (time: number) => time };

  test('is the latest time of the slowest split, less maxDelay, and outlasts a restart', async () => {
    const partitions = { fast: [100, 9000], slow: [200, 1400, 900] };
    const copy = copying(windowCounts);
    let watermark: number | undefined;
    const source = logs(partitions, { ...timed, maxDelay: 500 });
    const first = copy.start(source, { onProgress: ({ stream }: any) => (watermark = stream?.watermark) });
    await first.until(() => watermark !== undefined);
    await first.stop();
    expect([watermark, copy.rows()]).toEqual([900, []]);
    partitions.slow.push(950, 1500);
    await copy.start(source).has(1);
    expect(copy.rows()).toEqual([[0, 4]]);
  });

  test('is not held back by a split that is idle, and then moves on with the clock', async () => {
    const copy = copying(windowCounts);
    await copy.start(logs({ empty: [], busy: [100, 1950] }, { ...timed, idleAfter: 20 })).has(2);
    expect(copy.rows()).toEqual([
      [0, 1],
      [1000, 1],
    ]);
  });

  test('can be given by read', async () => {
    const copy = copying(windowCounts);
    const read = async (_: string, offset: number, { emit }: any) => {
      if (offset === 0) await emit(5);
      return { offset: 1, watermark: new Date(1000) };
    };
    await copy.start(logs({ a: [] }, { ...timed, read })).has(1);
    expect(copy.rows()).toEqual([[0, 1]]);
  });
});

test('a rejected record becomes a dead letter at its place', async () => {
  const copy = copying();
  const read = async (_: string, offset: number, { at, reject }: any) => {
    at('queue', 7);
    await reject('???', new Error('unreadable'));
    return { offset, ended: true };
  };
  await copy.start(logs({ a: [] }, { read, fixedSplits: true })).done;
  expect(copy.bad()).toEqual([{ element: '???', message: 'unreadable', file: 'queue', line: 7 }]);
});

test.each<[object, RegExp]>([
  [{ read: undefined }, /needs a function named read/],
  [{ maxDelay: '1s' }, /needs a function named timestamp/],
  [{ idleAfter: 'soon' }, /idleAfter .* must be a duration/],
  [{ split: () => 'a' }, /split must return an array/],
  [{ split: () => [{ restriction: 1 }] }, /A split must be an object such as/],
  [{ split: () => Array(2).fill({ id: 'a', restriction: 1, offset: 0 }) }, /two splits with the id "a"/],
  [{ *read() {} }, /cannot be a generator/],
  [{ read: () => ({ offset: 1n }) }, /An offset must be plain JSON/],
  [{ read: () => ({ offset: 1, watermark: 5 }) }, /records have no event time/],
  [{ timestamp: () => 'noon' }, /timestamp must return a Date or epoch milliseconds/],
  [{ secrets: ['hunter22'], split: () => Promise.reject(new Error('no hunter22')) }, /no \[secret\]/],
])('a wrong definition is reported: %#', async (flaw, message) => {
  await expect((async () => elementsOf(logs({ a: ['x'] }, flaw)))()).rejects.toThrow(message);
});

describe('ticker', () => {
  test('gives each time at that time, never early', async () => {
    const ticks = await elementsOf(ticker(20, { count: 4 }), (all) =>
      all.map((tick: Date, { timestamp }: any) => [+tick, timestamp, Date.now()]),
    );
    expect(ticks.map(([tick]) => tick - ticks[0][0])).toEqual([0, 20, 40, 60]);
    for (const [tick, timestamp, now] of ticks) expect([timestamp, now >= tick]).toEqual([tick, true]);
  });

  test('closes windows, and a resumed job leaves out no tick', async () => {
    const copy = copying((all) =>
      all
        .window(fixedWindows(50))
        .count()
        .map((n: number, { window }: any) => [window.start, n]),
    );
    const start = Math.floor(Date.now() / 50) * 50;
    const first = copy.start(ticker(10, { start }));
    await first.has(1);
    await first.stop();
    await copy.start(ticker(10)).has(copy.rows().length + 2);
    const rows = copy.rows().sort(([a], [b]) => a - b);
    expect(rows).toEqual(rows.map((_, n) => [start + n * 50, 5]));
  });

  test.each<[any, any, RegExp]>([
    [undefined, {}, /takes the time between two ticks/],
    [0, {}, /at least 1 ms/],
    ['1s', { count: 0 }, /count of ticker/],
    ['1s', { start: 'today' }, /start of ticker/],
  ])('refuses %j with %j', (every, options, message) => {
    expect(() => ticker(every, options)).toThrow(message);
  });
});

test('a resumed job that is stopped before its first round still acknowledges a restriction with a credential', async () => {
  const [copy, acknowledged] = [copying(), [] as unknown[]];
  const source = logs(
    {},
    {
      endAfterIdle: 0,
      split: () => [{ id: 'a', restriction: { token: 'hunter' }, offset: 0, latest: 1 }],
      read: async (_, offset, { emit }) => (await emit('a'), { offset: offset + 1 }),
      acknowledge: (...given) => void acknowledged.push(given),
    },
  );
  await copy.start(source).done;
  acknowledged.length = 0;
  await copy.start(source).stop();
  expect(acknowledged).toEqual([[{ token: 'hunter' }, 1]]);
});
