import { fixedWindows, pipeline, sessionWindows, slidingWindows, state, text, timer, UsageError } from 'millrace';
import { Project } from '../../package/project';
import { Running, Table, Topic } from './topic';

/** Runs one pipeline after another on one checkpoint. */
class Deployments extends Project {
  readonly topics = { main: new Topic('main').send('a'), other: new Topic('other').send('a') };
  readonly tables = { main: new Table<string>(), other: new Table<string>() };

  /** Sends records to the topics, and stops or drains once they are read. */
  async deploy(build, sent: { main?: number[]; other?: number[] }, { settings = {}, end = 'stop' } = {}) {
    for (const [name, records] of Object.entries(sent)) this.topics[name].send('a', ...records);
    const job = pipeline(settings, (p) => {
      const read = (name = 'main') => p.read(this.topics[name].source({ fixedSplits: true, timestamp: (t) => t }));
      const write = (results, name = 'main') =>
        results.map((result, { window }) => `${window.start}:${result}`).write(this.tables[name].sink(name));
      build({ p, read, write });
    });
    const running = new Running(job, { checkpointDir: this.path('checkpoint') });
    return (await running.hasRead(Object.values(sent).flat().length))[end]();
  }

  rows(name = 'main'): string[] {
    return this.tables[name].rows.toSorted();
  }
}

const DRAIN = { end: 'drain' };
const hundreds = (times, allowedLateness = 0) =>
  times.window(fixedWindows(100), { allowedLateness, panes: 'accumulating' });
const counting = ({ read, write }) => write(hundreds(read()).count());

/** The window from 0 has expired, and the one from 100 is open with two elements. */
async function stopped(build = counting) {
  const job = new Deployments();
  await job.deploy(build, { main: [10, 110, 120] });
  return job;
}

test('a new sink and a new step with state take what comes from now on', async () => {
  const job = await stopped();
  const wider = ({ read, write }) => {
    const windowed = hundreds(read());
    write(windowed.sum(), 'other');
    write(windowed.count());
  };
  await job.deploy(wider, { main: [130] });
  await job.deploy(wider, { main: [140] }, DRAIN);
  expect([job.rows(), job.rows('other')]).toEqual([['0:1', '100:4'], ['100:270']]);
});

test('a new source is read from its beginning, into open windows', async () => {
  const job = await stopped();
  await job.deploy(({ read, write }) => write(hundreds(read('other').union(read())).count()), { other: [150] }, DRAIN);
  expect(job.rows()).toEqual(['0:1', '100:3']);
});

test("a new source with windows like the old ones is not late by the old source's watermark", async () => {
  const job = await stopped(({ read, write }) => write(hundreds(read())));
  const both = ({ read, write }) => [write(hundreds(read('other')), 'other'), write(hundreds(read()))];
  await job.deploy(both, { other: [5] });
  expect(job.rows('other')).toEqual(['0:5']);
});

test('dead letters may be added, with a file for them', async () => {
  const job = await stopped();
  const checked = ({ p, read, write }) => {
    const deadLetters = p.deadLetters();
    deadLetters.map(({ element }) => String(element)).write(text(job.path('failed.txt')));
    const check = (time) => (time === 131 ? Promise.reject(new Error('odd')) : undefined);
    write(hundreds(read().tap(check, { deadLetters })).count());
  };
  await job.deploy(checked, { main: [130, 131] }, DRAIN);
  expect([job.rows(), job.read('failed.txt')]).toEqual([['0:1', '100:3'], '131\n']);
});

test('with more lateness open windows stay open for longer, and expired ones stay expired', async () => {
  const job = await stopped();
  const patient = ({ read, write }) => write(hundreds(read(), 1000).count());
  await job.deploy(patient, { main: [20, 250] });
  const { metrics } = await job.deploy(patient, { main: [30, 130] }, DRAIN);
  expect([job.rows(), metrics.counters]).toEqual([['0:1', '100:2', '100:3', '200:1'], { 'millrace.tooLate': 2 }]);
});

test('an open session goes on as one after more lateness', async () => {
  const sessions = (allowedLateness) => (io) =>
    io.write(io.read().window(sessionWindows(50), { allowedLateness }).count());
  const job = await stopped(sessions(0));
  await job.deploy(sessions(500), { main: [160] }, DRAIN);
  expect(job.rows()).toEqual(['10:1', '110:3']);
});

test.each([
  ['a step', (times) => times.count().named('visits'), { visits: 'totals/count' }],
  ['a composite', (times) => times.apply((all) => all.count(), { name: 'visits' }), { visits: 'totals' }],
])('%s may be renamed, and the declaration may stay', async (_, count, renamedFrom) => {
  const job = await stopped(({ read, write }) =>
    write(hundreds(read()).apply((all) => all.count(), { name: 'totals' })),
  );
  const renamed = ({ read, write }) => write(count(hundreds(read())));
  await expect(job.deploy(renamed, { main: [] })).rejects.toThrow(/step "totals\/count" is gone.*renamedFrom/);
  await job.deploy(renamed, { main: [130] }, { settings: { renamedFrom } });
  await job.deploy(renamed, { main: [140] }, { settings: { renamedFrom }, ...DRAIN });
  expect(job.rows()).toEqual(['0:1', '100:4']);
});

test('a new step may take the name that a renamed one had', async () => {
  const job = await stopped();
  const both = ({ read, write }) => {
    const windowed = hundreds(read());
    write(windowed.count(), 'other');
    write(windowed.count().named('visits'));
  };
  const settings = { renamedFrom: { visits: 'count' } };
  await job.deploy(both, { main: [130] }, { settings });
  await job.deploy(both, { main: [140] }, { settings, ...DRAIN });
  expect([job.rows(), job.rows('other')]).toEqual([['0:1', '100:4'], ['100:2']]);
});

const remembering =
  (slots, timers = {}) =>
  ({ read, write }) =>
    write(
      hundreds(read())
        .keyBy(() => 'key')
        .stateful({
          state: slots,
          timers,
          process: ([, time], { state }) => Object.values<any>(state).forEach((bag) => bag.add(time)),
          onTimer: Object.fromEntries(Object.keys(timers).map((name) => [name, () => []])),
          onExpiry: ({ state }) => [Object.values<any>(state).map((bag) => bag.size)],
        }),
    );

test('a stateful step may gain state and timers', async () => {
  const job = await stopped(remembering({ old: state.bag() }));
  await job.deploy(
    remembering({ added: state.bag(), old: state.bag() }, { t: timer.eventTime() }),
    { main: [130] },
    DRAIN,
  );
  expect(job.rows()).toEqual(['0:1', '100:1,3']);
});

const grouping =
  (options?) =>
  ({ read, write }) =>
    write(
      hundreds(read())
        .keyBy(() => 'key')
        .groupByKey(options)
        .map(([, times]) => [...times]),
    );

test.each<[string, any, any, RegExp]>([
  ['sorting groups that were not', grouping(), grouping({ sortBy: (time) => -time }), /now sorts its groups/],
  ['groups that are no longer sorted', grouping({ sortBy: (time) => -time }), grouping(), /no longer sorts/],
  ['a sink that is gone', counting, (io) => io.write(hundreds(io.read()).count(), 'other'), /sink main is gone/],
  ['a source that is gone', counting, (io) => io.write(hundreds(io.read('other')).count()), /source main is gone/],
  ['less lateness', (io) => io.write(hundreds(io.read(), 5).count()), counting, /may only grow, .* it was 5ms/],
  [
    'so much lateness that sliding windows are stored otherwise',
    (io) => io.write(io.read().window(slidingWindows(100, 50)).count()),
    (io) => io.write(io.read().window(slidingWindows(100, 50), { allowedLateness: 5000 }).count()),
    /more than 64 sliding windows/,
  ],
  ['other panes', counting, (io) => io.write(io.read().window(fixedWindows(100)).count()), /trigger, panes/],
  [
    'windows for a sink',
    (io) => io.write(io.read()),
    (io) => io.write(hundreds(io.read())),
    /sink main: it is in fixed/,
  ],
  ['state that is gone', remembering({ a: state.bag() }), remembering({}), /state.a is gone, and was bag/],
  ['state of another kind', remembering({ a: state.bag() }), remembering({ a: state.map() }), /state.a is map/],
  [
    'a new step with the name and windows of an old one',
    counting,
    ({ read, write }) => {
      const windowed = hundreds(read());
      write(windowed.count(), 'other');
      write(windowed.count());
    },
    /step "count" cannot be told from a new one.*named/,
  ],
])('%s is refused with the reason', async (_, before, after, reason) => {
  const run = (await stopped(before)).deploy(after, { main: [130] });
  await expect(run).rejects.toThrow(UsageError);
  await expect(run).rejects.toThrow(reason);
});

describe('bounded inputs', () => {
  const timed = (p, ...times) => p.create(times).withTimestamps((time) => time);

  test('of a join are read again after a drain, and not after a stop', async () => {
    const job = new Deployments();
    const joined = ({ p, read, write }) => {
      const keyed = (times) => hundreds(times).keyBy(() => 'key');
      write(
        keyed(read())
          .join(keyed(timed(p, 7)))
          .values(),
      );
    };
    await job.deploy(joined, { main: [1] });
    await job.deploy(joined, { main: [2] }, DRAIN);
    await job.deploy(joined, { main: [3] }, DRAIN);
    expect(job.rows()).toEqual(['0:1,7', '0:2,7', '0:3,7']);
  });

  test('of a union go into state again after a drain, and into a sink only once', async () => {
    const job = new Deployments();
    const united = ({ p, read, write }) => {
      const all = hundreds(read().union(timed(p, 50)));
      write(all.sum());
      write(all, 'other');
    };
    await job.deploy(united, { main: [1] }, DRAIN);
    await job.deploy(united, { main: [2] }, DRAIN);
    expect([job.rows(), job.rows('other')]).toEqual([
      ['0:51', '0:52'],
      ['0:1', '0:2', '0:50'],
    ]);
  });

  test('that are new are read, the others only for new sinks', async () => {
    const job = new Deployments({ 'old.txt': '50\n', 'new.txt': '7\n' });
    const file = (p, name) =>
      p
        .read(text(job.path(name)))
        .map(Number)
        .withTimestamps((time) => time);
    await job.deploy(({ p, read, write }) => write(hundreds(read().union(file(p, 'old.txt'))).sum()), { main: [1] });
    const wider = ({ p, read, write }) => {
      const old = file(p, 'old.txt');
      old.map(String).write(text(job.path('copy.txt')));
      write(hundreds(read().union(old, file(p, 'new.txt'))).sum());
    };
    await job.deploy(wider, { main: [2] });
    job.write({ 'old.txt': '60\n' });
    await job.deploy(wider, { main: [3] }, DRAIN);
    expect([job.rows(), job.read('copy.txt')]).toEqual([['0:63'], '50\n']);
  });

  test('that would go into a sink twice are refused', async () => {
    const job = new Deployments({ 'old.txt': 'a\n', 'new.txt': 'b\n' });
    const from =
      (...names) =>
      ({ p, read, write }) =>
        write(
          read().union(
            names
              .map((name) => p.read(text(job.path(name))))
              .reduce((a, b) => a.union(b))
              .distinct(),
          ),
        );
    await job.deploy(from('old.txt'), { main: [1] });
    await expect(job.deploy(from('old.txt', 'new.txt'), { main: [2] })).rejects.toThrow(/old.txt in sink main.*twice/);
  });
});

describe('with retractions', () => {
  const visits = (read) => read().window(sessionWindows(20), { panes: 'retracting', allowedLateness: 1000 }).count();
  const changes = ({ read, write }) => write(visits(read).changelog());

  test('a pane of an earlier run is taken back', async () => {
    const job = await stopped(changes);
    await job.deploy(changes, { main: [5] });
    expect(job.tables.main.rows).toEqual(['10:add,1', '10:retract,1', '5:add,2']);
  });

  test('a new grouping is refused, since it never got that pane', async () => {
    const job = await stopped(changes);
    const summing = ({ read, write }) => write(visits(read).sum().changelog());
    await expect(job.deploy(summing, {})).rejects.toThrow('would be told to take back what it never got');
  });
});

test('a combine in sessions may gain a side input with windows, and then cannot lose it', async () => {
  const summing =
    (hasSide: boolean) =>
    ({ p, read, write }) => {
      const factor = p
        .create([2])
        .withTimestamps(() => 0)
        .window(fixedWindows(1000))
        .asSingleton();
      const combiner = {
        create: () => 0,
        add: (sum, n, { sides }) => sum + n * (sides.factor ?? 1),
        merge: (a, b) => a + b,
        extract: (sum) => sum,
      };
      write(
        read()
          .window(sessionWindows(20))
          .combine(combiner, hasSide ? { sides: { factor } } : {}),
      );
    };
  const job = await stopped(summing(false));
  await job.deploy(summing(true), { main: [130] });
  await expect(job.deploy(summing(false), {})).rejects.toThrow('keeps values for a side input');
  await job.deploy(summing(true), {}, DRAIN);
  expect(job.rows()).toEqual(['10:10', '110:490']);
});
