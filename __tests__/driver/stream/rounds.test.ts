import { readdirSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  AbortError,
  afterProcessingTime,
  defineSink,
  fixedWindows,
  globalWindow,
  JobError,
  pipeline,
  PipelineError,
} from 'millrace';
import { Project } from '../../package/project';
import { range, Running, Table, Topic } from './topic';

const passing = (topic: Topic) => pipeline((p) => ({ records: p.read(topic.source({ fixedSplits: true })) }));

test('a source that ends finishes the job, whose outputs keep the order of a split', async () => {
  const { outputs, stream } = await passing(new Topic().send('a', ...range(5000)).end()).run({}, { runner: 'direct' });
  expect(outputs.records).toEqual(range(5000));
  expect(stream).toMatchObject({ ended: 'finished', recordsRead: 5000 });
  expect(stream!.rounds).toBeGreaterThan(1);
});

test('an idle job runs no task and takes no checkpoint', async () => {
  const topic = new Topic().send('a', 1);
  const running = new Running(passing(topic));
  await running.until(() => topic.acknowledged.get('a') === 1);
  const before = [topic.reads, topic.checkpoints];
  await running.reports(3);
  expect([topic.reads, topic.checkpoints]).toEqual(before);
  await running.stop();
});

test('a trigger in processing time fires with no further input', async () => {
  const table = new Table<number>();
  const job = pipeline((p) => {
    const trigger = afterProcessingTime(30);
    p.read(new Topic().send('a', 1, 2).source())
      .window(globalWindow(), { trigger })
      .sum()
      .write(table.sink());
  });
  await new Running(job).until(() => table.rows.length > 0);
  expect(table.rows).toEqual([3]);
});

test('job.stream yields as the job runs, holds it up while the loop does, and aborts it when the loop is left', async () => {
  const tempDir = new Project().folder;
  const topic = new Topic().send('a', ...range(10_000));
  for await (const record of passing(topic).stream('records', {}, { runner: 'direct', tempDir })) {
    await nextTurn();
    expect(Math.max(topic.readFrom, topic.acknowledged.get('a') ?? 0)).toBeLessThanOrEqual(record);
    if (record === 2000) break;
  }
  expect(readdirSync(tempDir)).toEqual([]);
});

test('job.stream ends with a stop, and throws what the job fails with', async () => {
  const stop = new AbortController();
  const seen: number[] = [];
  for await (const record of passing(new Topic().send('a', 1, 2)).stream(
    'records',
    {},
    { runner: 'direct', stop: stop.signal },
  )) {
    seen.push(record);
    stop.abort();
  }
  expect(seen).toEqual([1, 2]);
  const failing = pipeline((p) => ({ big: p.read(new Topic().send('a', 0.5).source()).map((n) => BigInt(n)) }));
  await expect(failing.stream('big', {}, { runner: 'direct' })[Symbol.asyncIterator]().next()).rejects.toThrow(
    JobError,
  );
});

test('a sink that is slow to commit holds the reading up', async () => {
  const [topic, table] = [new Topic().send('a', ...range(50_000)), new Table<number>()];
  const readsAhead: number[] = [];
  table.beforeCommit = async () => {
    for (let turn = 0; turn < 2000; turn++) await nextTurn();
    readsAhead.push(topic.reads - table.commits.length - 1);
  };
  const running = new Running(
    pipeline((p) => p.read(topic.source()).write(table.sink())),
    { checkpointEvery: 0 },
  );
  await (await running.hasRead(50_000)).stop();
  expect(Math.max(...readsAhead)).toBeLessThanOrEqual(1);
  expect(table.rows).toEqual(range(50_000));
});

test('the files of past rounds and closed windows are removed as the job goes', async () => {
  const { folder } = new Project();
  const topic = new Topic().send('a');
  const table = new Table();
  const job = pipeline((p) =>
    p
      .read(topic.source())
      .withTimestamps((n) => n)
      .window(fixedWindows(10))
      .countByValue()
      .write(table.sink()),
  );
  const running = new Running(job, { tempDir: folder, checkpointDir: folder });
  for (const round of range(40)) {
    topic.send('a', ...range(10, 10 * round));
    await running.until(() => table.rows.length === 10 * round && topic.acknowledged.get('a') === 10 * round + 10);
  }
  expect(readdirSync(folder, { recursive: true }).length).toBeLessThan(25);
  await running.stop();
});

test('an abort rejects, and commits nothing more', async () => {
  const abort = new AbortController();
  const [topic, table] = [new Topic().send('a', 1), new Table()];
  const running = new Running(
    pipeline((p) => p.read(topic.source()).write(table.sink())),
    { signal: abort.signal, checkpointEvery: '1h' },
  );
  await running.until(() => table.rows.length === 1);
  topic.send('a', 2);
  await running.hasRead(2);
  abort.abort();
  await expect(running.result).rejects.toThrow(AbortError);
  expect(table.rows).toEqual([1]);
});

test('a sink that commits only at the end is refused before anything is read', async () => {
  const topic = new Topic().send('a', 1);
  const once = defineSink({
    name: 'once',
    begin: () => ({ ticket: null, commit() {}, abort() {} }),
    open: () => ({ write() {}, finish: () => null }),
  });
  const run = pipeline((p) => p.read(topic.source()).write(once)).run({}, { runner: 'direct' });
  await expect(run).rejects.toThrow(PipelineError);
  await expect(run).rejects.toThrow(/"write once" \(rounds.test.ts:\d+\) is given an unbounded collection/);
  expect(topic.reads).toBe(0);
});

test('returned outputs that outgrow the budget point to job.stream', async () => {
  const job = pipeline((p) => ({
    lines: p.read(new Topic().send('a', ...range(5000)).source()).map((n) => `${n}`.repeat(300)),
  }));
  await expect(job.run({}, { runner: 'direct', memory: '1M' })).rejects.toThrow("job.stream('lines')");
});

describe('dead letters', () => {
  const parsing = (topic: Topic) =>
    pipeline((p) => {
      const failed = p.deadLetters<number>({ maxShare: 0.01 });
      p.read(topic.source({ fixedSplits: true }))
        .map((n) => BigInt(n), { deadLetters: failed })
        .named('parse');
      return { failed: failed.map(({ element }) => element) };
    });

  test('an early one does not break the limit', async () => {
    const running = new Running(parsing(new Topic().send('a', 0.5, ...range(200)).end()));
    expect(await running.result).toMatchObject({ outputs: { failed: [0.5] }, deadLetters: { parse: 1 } });
  });

  test('too many fail a job that would never end', async () => {
    const running = new Running(parsing(new Topic().send('a', ...range(20, 0.5))));
    await expect(running.result).rejects.toThrow(/"parse".* failed on 20 of its last 20 elements/);
  });
});
