import { readdirSync } from 'node:fs';
import { AbortError, createPool, JobError, QueueFullError, UsageError, type Pool } from 'millrace';
import { Project, succeeded } from '../../package/project';
import { isAlive, Scene, until } from '../fixtures/scene';
import { builds, manyItems, scaled, sleepy, slowToBuild, troubled } from '../fixtures/troubled';

const range = (length: number) => Array.from({ length }, (_, n) => n);
const pidsOf = (...results: { outputs: { seen: { pid: number }[] } }[]) => [
  ...new Set(results.flatMap(({ outputs }) => outputs.seen.map(({ pid }) => pid))),
];
async function* stalledFeed() {
  yield 1;
  await new Promise(() => {});
}

const pools: Pool[] = [];
const open = (settings: Parameters<typeof createPool>[0]) => pools[pools.push(createPool(settings)) - 1];
afterEach(() => Promise.all(pools.splice(0).map((pool) => pool.close())));

test('a pool keeps its workers between jobs, and close ends them after the jobs that it has taken', async () => {
  const pool = open({ workers: 2 });
  const first = await sleepy.run({ items: range(16), gate: new Project().folder }, { pool });
  const second = sleepy.run({ items: range(16), gate: new Project().folder }, { pool });
  expect(pidsOf(first).every(isAlive)).toBe(true);
  await pool.close();
  expect(pidsOf(await second).sort()).toEqual(pidsOf(first).sort());
  expect(pidsOf(first)).toHaveLength(2);
  expect(pidsOf(first).filter(isAlive)).toEqual([]);
  await expect(sleepy.run({ items: [] }, { pool })).rejects.toBeInstanceOf(UsageError);
});

test('close waits for a job that is still looking through its items', async () => {
  const pool = open({ workers: 1 });
  const running = manyItems.run({}, { pool });
  await pool.close();
  expect((await running).outputs.count).toEqual([200_000]);
});

test('a burst of jobs is built over several turns of the event loop, and close waits for all of it', async () => {
  const pool = open({ workers: 1 });
  const builtBefore = builds.count;
  const jobs = range(20).map(() => slowToBuild.run({}, { pool }));
  const closed = pool.close();
  expect(builds.count - builtBefore).toBeLessThan(2);
  await expect(slowToBuild.run({}, { pool })).rejects.toBeInstanceOf(UsageError);
  expect((await Promise.all(jobs)).map(({ outputs }) => outputs.n[0])).toEqual(Array(20).fill(1));
  await closed;
});

test('a short job does not wait for all the tasks of a long one', async () => {
  const pool = open({ workers: 1 });
  const gate = new Project();
  let isLongQueued = false;
  const long = sleepy.run(
    { items: range(4), gate: gate.folder },
    { pool, onProgress: ({ stages }) => void (isLongQueued ||= stages[0].tasks === 4) },
  );
  await until(() => isLongQueued);
  const short = await sleepy.run(
    { items: [1] },
    { pool, onProgress: ({ stages }) => stages[0].tasks > 0 && gate.write({ 'short job is queued': '' }) },
  );
  expect(short.outputs.seen[0].turn).toBeLessThan((await long).outputs.seen[3].turn);
});

test('jobs past the queue are refused, and one that is aborted while it waits gives up its place', async () => {
  const pool = open({ workers: 1, maxJobs: 1, maxQueuedJobs: 1 });
  const [first, second] = [new AbortController(), new AbortController()];
  const running = sleepy.run({ items: stalledFeed() }, { pool, signal: first.signal }).catch((error) => error);
  const waiting = sleepy.run({ items: [2] }, { pool, signal: second.signal });
  await expect(sleepy.run({ items: [3] }, { pool })).rejects.toBeInstanceOf(QueueFullError);
  second.abort();
  await expect(waiting).rejects.toBeInstanceOf(AbortError);
  const next = sleepy.run({ items: [4] }, { pool });
  first.abort();
  expect(await running).toBeInstanceOf(AbortError);
  expect((await next).outputs.seen).toMatchObject([{ item: 4 }]);
});

test('a job that fails, crashes its workers or is aborted leaves the others alone', async () => {
  const pool = open({ workers: 2, maxJobs: 8 });
  const [crashing, spinning, controller] = [new Scene(), new Scene(), new AbortController()];
  const outcomes = Promise.allSettled([
    sleepy.run({ items: range(40), ms: 20 }, { pool }),
    sleepy.run({ items: [1, -1] }, { pool }),
    troubled.run({ folder: crashing.folder, trouble: 'kill' }, { pool }),
    troubled.run({ folder: spinning.folder, trouble: 'spin' }, { pool, signal: controller.signal }),
  ]);
  await until(() => spinning.noted('troubled').length > 0);
  controller.abort();
  expect(await outcomes).toMatchObject([
    { value: { outputs: { seen: range(40).map((item) => ({ item })) } } },
    { reason: expect.any(JobError) },
    { reason: { message: expect.stringContaining('SIGKILL') } },
    { reason: expect.any(AbortError) },
  ]);
  expect((await sleepy.run({ items: [1] }, { pool })).outputs.seen).toHaveLength(1);
});

test('jobs that name no pool share the default workers, which end with the last of them', async () => {
  const results = await Promise.all(range(6).map(() => sleepy.run({ items: range(8) })));
  expect(pidsOf(...results).length).toBeLessThanOrEqual(require('node:os').availableParallelism());
  expect(pidsOf(...results).filter(isAlive)).toEqual([]);
});

test('the host feeds an async iterable in and streams the result out, and may stop early', async () => {
  const { tempDir } = new Scene();
  async function* items() {
    yield* range(60_000);
  }
  const seen = [];
  for await (const { item } of sleepy.stream('seen', { items: items() }, { workers: 2, tempDir })) {
    if (seen.push(item) === 55_000) break;
  }
  expect(seen).toEqual(range(55_000));
  expect(readdirSync(tempDir)).toEqual([]);
});

test("a feed's own error fails the job and names the step", async () => {
  function* items() {
    yield 1;
    throw new Error('the upload broke');
  }
  await expect(sleepy.run({ items: items() }, { runner: 'direct' })).rejects.toThrow(
    /"read items".*\nError: the upload broke/,
  );
});

test('an output that is too large to return is named, with the alternatives', async () => {
  const run = sleepy.run({ items: range(100_000) }, { runner: 'direct', memory: '1M' });
  await expect(run).rejects.toThrow(/output "seen" is too large to return[^]*job.stream\('seen'\)/);
});

test('a host sees no output and no signal handler, and an idle pool lets it exit', async () => {
  const project = new Project({
    'job.cjs': `module.exports = require('millrace').pipeline((p) => ({ n: p.create([1, 2]).countByValue() }));`,
    'host.cjs': `
      const pool = require('millrace').createPool({ workers: 2 });
      const handlers = () => process.eventNames().filter((name) => /^SIG|^un|exit/i.test(String(name))).length;
      const before = handlers();
      let during;
      require('./job.cjs').run({}, { pool, onProgress: () => (during = handlers()) })
        .then(({ outputs }) => console.log(outputs.n.length, during - before));`,
  });
  expect(succeeded(await project.link().node('host.cjs'))).toMatchObject({ stdout: '2 0\n', stderr: '' });
});

test.each(['local', 'direct'] as const)('jobs that share a DoFn object on %s do not mix their data', async (runner) => {
  const settings = runner === 'local' ? { pool: open({ workers: 1 }) } : { runner };
  const results = await Promise.all([10, 100].map((by) => scaled.run({ by }, settings)));
  expect(results).toMatchObject([
    { outputs: { scaled: [10, 20, 30, 40] }, metrics: { counters: { scaled: 4 } } },
    { outputs: { scaled: [100, 200, 300, 400] }, metrics: { counters: { scaled: 4 } } },
  ]);
});
