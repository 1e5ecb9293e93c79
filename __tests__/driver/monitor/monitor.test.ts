import { setTimeout as sleep } from 'node:timers/promises';
import { csv, field, fixedWindows, option, pipeline, schema, UsageError, type JobStatistics } from 'millrace';
import { testStream } from 'millrace/testing';
import { History, Timeline } from '../../../lib/driver/monitor/timeline';
import { Project } from '../../package/project';
import { range, recording, spin, statisticsOf, stepNamed } from './watch';

/** A slow machine can only add to a step's time, and no moment is charged to two steps. */
function expectCharged(job: JobStatistics, name: string, spentMs: number) {
  expect(stepNamed(job, name).milliseconds).toBeGreaterThan(spentMs / 2);
}

describe('time goes to the step that', () => {
  const chain = (slow: (n: number) => unknown) => (p: any) => ({
    total: p
      .impulse()
      .flatMap(() => range(100))
      .map((n: number) => n + 1)
      .tap(slow)
      .named('slow')
      .map((n: number) => n * 2)
      .sum(),
  });

  test.each([
    ['computes', () => spin(4)],
    ['waits', () => sleep(4)],
    ['is slow for one element alone', (n: number) => n === 77 && spin(400)],
  ])('%s', async (_, slow) => {
    expectCharged(await statisticsOf(chain(slow), { detailed: true }), 'slow', 400);
  });

  test('works between the elements that it yields', async () => {
    const job = await statisticsOf(
      (p) => ({
        total: p
          .impulse()
          .flatMap(function* () {
            for (const n of range(100)) yield (spin(4), n);
          })
          .map((n) => n)
          .sum(),
      }),
      { detailed: true },
    );
    expectCharged(job, 'flatMap', 400);
  });

  test('blocks for long, even when no details were asked for', async () => {
    const job = await statisticsOf((p) => ({
      total: p
        .create(range(60))
        .tap(() => spin(80))
        .sum(),
    }));
    expectCharged(job, 'tap', 4800);
  });
});

test('a task that is still running shows its records, its stage a share, and then an estimate', async () => {
  const seen = { partial: false, estimate: false };
  const update = ({ stages: [stage] }: JobStatistics) => {
    seen.partial ||= stage.tasksDone === 0 && stage.records > 0;
    seen.estimate ||= stage.share > 0 && stage.share < 1 && stage.millisecondsLeft! > 0 && stage.recordsPerSecond > 0;
  };
  const job = pipeline((p) => {
    p.create(range(100))
      .tap(async (n) => {
        while (!(n < 99 ? seen.partial : seen.estimate)) await sleep(5);
      })
      .map(String);
  });
  await job.run({}, { runner: 'direct', monitor: { update, everyMs: 10 } });
  expect(seen).toEqual({ partial: true, estimate: true });
});

describe('element data', () => {
  const skewed = (p: any) => ({
    counts: p
      .impulse()
      .flatMap(() => range(100_000))
      .keyBy((n: number) => (n % 2 ? 'alice@example.com' : `user-${n}`))
      .countByKey(),
  });

  test('a hot key is found, and named only when asked', async () => {
    const hidden = await statisticsOf(skewed, { detailed: true });
    const shown = await statisticsOf(skewed, { detailed: true, showData: true });
    const share = expect.closeTo(0.5, 0.7);
    expect(stepNamed(hidden, 'countByKey').hotKeys).toEqual([{ share }]);
    expect(stepNamed(shown, 'countByKey').hotKeys).toEqual([{ share, key: "'alice@example.com'" }]);
  });

  test('a hot key has its whole share when each task sees few records', async () => {
    const events = range(100).reduce((script) => script.add(...Array<string>(16).fill('k')), testStream<string>());
    const job = await statisticsOf((p) => ({ counts: p.read(events).window(fixedWindows('1m')).countByValue() }), {
      detailed: true,
      showData: true,
    });
    expect(stepNamed(job, 'countByValue').hotKeys).toEqual([{ share: 1, key: "'k'" }]);
  });

  test('one monitor that asks for it does not show it to another', async () => {
    const [asking, other] = [recording({ detailed: true, showData: true }), recording()];
    await pipeline(skewed).run({}, { runner: 'direct', monitor: [asking, other] });
    expect([asking, other].map(({ updates }) => JSON.stringify(updates).includes('alice'))).toEqual([true, false]);
  });

  test('an error loses the element, and the parts of it that its message quotes', async () => {
    const failing = (p: any) => ({
      none: p.create([{ name: 'Ada Lovelace', card: 4111222233 }]).map(({ name, card }: any) => {
        throw new Error(`Card ${card} of ${name} was refused`);
      }),
    });
    const [hidden, shown] = [await statisticsOf(failing), await statisticsOf(failing, { showData: true })];
    expect(JSON.stringify(hidden)).not.toMatch(/Lovelace|4111222233/);
    expect(hidden.problems[0].message).toMatch(/^Step "map" .*\nError: Card … of … was refused\n +at .*monitor.test/);
    expect(shown.problems[0]).toMatchObject({
      message: expect.stringContaining('Card 4111222233 of Ada Lovelace'),
      element: "{ name: 'Ada Lovelace', card: 4111222233 }",
    });
  });

  test("a reader's error loses the cell", async () => {
    const project = new Project({ 'a.csv': 'age\n1\nprivate\n' });
    const source = csv(project.path('a.csv'), { schema: schema({ age: field.int32() }) });
    const job = await statisticsOf((p) => ({ rows: p.read(source) }));
    expect(job.problems[0].message).toMatch(/failed at .*a\.csv:3\nColumn age/);
    expect(job.problems[0].message).not.toContain('private');
  });

  test('secrets stay hidden even when it is asked for', async () => {
    const monitor = recording({ detailed: true, showData: true });
    const job = pipeline({ options: { token: option.secret() } }, (p, { token }) => {
      p.create(range(5000))
        .apply((numbers) => numbers.keyBy(() => token).named(`by ${token}`), { name: `in ${token}` })
        .tap((_, { metrics }) => metrics.counter(token).inc())
        .countByKey()
        .map(([key]) => Promise.reject(new Error(key)));
    });
    await expect(job.run({ token: 'hunter2' }, { runner: 'direct', monitor })).rejects.toThrow('[secret]');
    expect(stepNamed(monitor.last, 'countByKey').hotKeys[0].key).toBe("'[secret]'");
    expect(JSON.stringify(monitor.updates)).not.toContain('hunter2');
  });
});

describe('a monitor', () => {
  const job = pipeline((p) => ({ numbers: p.create([1, 2]) }));

  test('that throws does not fail the job, and is warned of once', async () => {
    const project = new Project({
      'host.cjs': `const job = require('millrace').pipeline((p) => ({ numbers: p.create([1, 2]) }));
        const monitor = { update() { throw new Error('out of ink'); } };
        job.run({}, { runner: 'direct', monitor }).then(({ outputs }) => console.log(outputs.numbers.join()));`,
    });
    const { stdout, stderr } = await project.link().node('host.cjs');
    expect([stdout, stderr.match(/out of ink/g)]).toEqual(['1,2\n', ['out of ink']]);
  });

  test('hears of the start, and once of the end', async () => {
    const [done, cancelled] = [recording(), recording()];
    await job.run({}, { runner: 'direct', monitor: done });
    await expect(job.run({}, { runner: 'direct', monitor: cancelled, signal: AbortSignal.abort() })).rejects.toThrow();
    const ends = [done, cancelled].map(({ updates }) => updates.map(({ state }) => state).join());
    expect(ends).toEqual([expect.stringMatching(/^(running,)+done$/), expect.stringMatching(/^(running,)+cancelled$/)]);
  });

  test.each([[() => {}], [{}], [[null]], [{ update() {}, everyMs: 0 }]])('cannot be %p', async (monitor) => {
    await expect(job.run({}, { runner: 'direct', monitor: monitor as never })).rejects.toThrow(UsageError);
  });
});

describe('in a job that never ends', () => {
  test('the history stays small, spans the whole job and keeps its peaks', () => {
    const history = new History();
    for (let at = 0; at <= 200_000; at++) {
      const peak = at === 1234 ? 99 : 1;
      history.add({ at: at * 250, recordsRead: at, shuffledBytes: 0, spilledBytes: 0, memoryBytes: peak, lagMs: peak });
    }
    const { moments } = history;
    expect(moments.length).toBeGreaterThan(100);
    expect(moments.length).toBeLessThan(250);
    expect([moments[0].at, moments.at(-1)!.recordsRead]).toEqual([0, 200_000]);
    expect(moments.filter(({ lagMs, memoryBytes }) => lagMs === 99 && memoryBytes === 99)).toHaveLength(1);
  });

  test('the timeline keeps the latest tasks of the latest workers', () => {
    const timeline = new Timeline();
    for (let task = 0; task < 300_000; task++) {
      const worker = `host:${Math.floor(task / 1000)}`;
      timeline.hear({ worker, memoryBytes: 1 } as never);
      timeline.add(worker, { stage: task % 2, from: task, to: task + 1, tasks: 1, outcome: 'done' });
    }
    const workers = timeline.workers([]);
    expect(workers).toHaveLength(128);
    expect(Math.max(...workers.map(({ spans }) => spans.length))).toBeLessThanOrEqual(400);
    expect(workers.at(-1)!.spans.at(-1)!.to).toBe(300_000);
  });
});
