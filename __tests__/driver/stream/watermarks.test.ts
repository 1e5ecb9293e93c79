import { fixedWindows, pipeline, type PCollection, type PipelineRoot } from 'millrace';
import { Running, Table, Topic } from './topic';

const own = (record: number) => record;

/** Counts in windows of 100, as `start:count`. */
function counting(read: (p: PipelineRoot) => PCollection<number>) {
  const table = new Table<string>();
  const job = pipeline((p) => {
    read(p)
      .window(fixedWindows(100))
      .count()
      .map((count, { window }) => `${window.start}:${count}`)
      .write(table.sink());
  });
  return { rows: table.rows, running: new Running(job) };
}

describe.each([
  [
    "the source's own times",
    (p: PipelineRoot, topic: Topic, idleAfter?: number) => p.read(topic.source({ timestamp: own, idleAfter })),
  ],
  [
    'withTimestamps',
    (p: PipelineRoot, topic: Topic, idleAfter?: number) => p.read(topic.source({ idleAfter })).withTimestamps(own),
  ],
])('with %s', (_, read) => {
  test('the slowest split holds the watermark, so that what it has yet to give is on time', async () => {
    const topic = new Topic().send('fast', 10, 950).send('slow', 20);
    const { rows, running } = counting((p) => read(p, topic));
    await running.hasRead(3);
    await running.until(() => !running.progress!.backlog);
    expect(running.progress!.watermark).toBe(20);
    expect(running.progress!.lagMs).toBeGreaterThan(1e12);
    topic.send('slow', 30, 150);
    await running.until(() => rows.length > 0);
    expect(rows).toEqual(['0:3']);
    await running.drain();
    expect(rows.sort()).toEqual(['0:3', '100:1', '900:1']);
  });

  test('an idle split holds nothing back, and what it gives too late afterwards is counted', async () => {
    const topic = new Topic().send('busy', 10, 250).send('quiet');
    const { rows, running } = counting((p) => read(p, topic, 30));
    await running.until(() => rows.length > 0);
    topic.send('quiet', 20, 260);
    const { metrics } = await (await running.hasRead(4)).drain();
    expect(rows).toEqual(['0:1', '200:2']);
    expect(metrics.counters).toEqual({ 'millrace.tooLate': 1 });
  });

  test('a split that appears later holds the watermark from then on, and never moves it back', async () => {
    const topic = new Topic().send('first', 150);
    const { rows, running } = counting((p) => read(p, topic));
    await running.hasRead(1);
    topic.send('second', 120);
    await running.hasRead(2);
    topic.send('first', 900);
    await running.hasRead(3);
    expect([running.progress!.watermark, rows]).toEqual([150, []]);
    topic.send('second', 190, 210);
    await running.until(() => rows.length > 0);
    expect(rows).toEqual(['100:3']);
    await running.drain();
  });

  test('a union waits for the slower source, until that ends', async () => {
    const [fast, slow] = [new Topic('fast').send('a', 10, 500), new Topic('slow').send('a', 20)];
    const { rows, running } = counting((p) =>
      read(p, fast).union(p.read(slow.source({ timestamp: own, fixedSplits: true }))),
    );
    await running.hasRead(3);
    expect(rows).toEqual([]);
    slow.send('a', 30).end();
    await running.until(() => rows.length > 0);
    expect(rows).toEqual(['0:3']);
    await running.drain();
  });
});

test('with idleAfter, event time goes on with the clock, so that the last window closes', async () => {
  const topic = new Topic().send('a', 10, 20);
  const { rows, running } = counting((p) =>
    p.read(topic.source()).withTimestamps(own, { maxDelay: 50, idleAfter: 20 }),
  );
  await running.until(() => rows.length > 0);
  expect(rows).toEqual(['0:2']);
  await running.drain();
});

test('elements with no event time fall in windows of the clock, which close with no further input', async () => {
  const before = Date.now();
  const { rows, running } = counting((p) => p.read(new Topic().send('a', 1, 2, 3).source()));
  await running.until(() => rows.length > 0);
  const [start, count] = rows[0].split(':').map(Number);
  expect([start > before - 100, start + 100 <= Date.now(), count]).toEqual([true, true, 3]);
  await running.drain();
});

test('timestamps that are given after a shuffle move the watermark too', async () => {
  const topic = new Topic().send('a', 10, 20, 130);
  const { rows, running } = counting((p) => p.read(topic.source()).reshuffle().withTimestamps(own));
  await running.until(() => rows.length > 0);
  expect(rows).toEqual(['0:2']);
  await running.drain();
});
