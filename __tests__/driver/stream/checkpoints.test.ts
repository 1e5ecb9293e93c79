import { appendFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { defineSink, fixedWindows, option, pipeline, tailFile, text, UsageError, type PCollection } from 'millrace';
import { Project } from '../../package/project';
import { Running, Table, Topic } from './topic';

const FILE = 'checkpoint/millrace-stream/checkpoint.json';

interface Variant {
  readonly size?: number;
  readonly before?: (times: PCollection<number>) => PCollection<number>;
}

/** A job that counts in windows of 100, as `start:count`, and can be started again and again. */
class Counting extends Project {
  readonly topic = new Topic();
  readonly table = new Table<string>();

  begin({ size = 100, before = (times) => times }: Variant = {}, folder = 'checkpoint'): Running {
    const job = pipeline((p) => {
      before(p.read(this.topic.source({ fixedSplits: true })))
        .withTimestamps((time) => time)
        .tap((_, { metrics }) => metrics.counter('seen').inc())
        .window(fixedWindows(size))
        .count()
        .map((count, { window }) => `${window.start}:${count}`)
        .write(this.table.sink());
    });
    return new Running(job, { checkpointDir: this.path(folder) });
  }

  /** Leaves the window from 100 open, with two elements. */
  static async stopped(): Promise<Counting> {
    const scene = new Counting();
    scene.topic.send('a', 10, 110, 120);
    expect((await (await scene.begin().hasRead(3)).stop()).stream).toMatchObject({ ended: 'stopped', recordsRead: 3 });
    expect(scene.table.rows).toEqual(['0:1']);
    return scene;
  }
}

test('a stopped job resumes with its offsets, open windows, watermark and counters, even from a moved folder', async () => {
  const scene = await Counting.stopped();
  renameSync(scene.path('checkpoint'), scene.path('moved'));
  scene.topic.send('a', 50, 130).end();
  const { stream, metrics } = await scene.begin({}, 'moved').result;
  expect(scene.table.rows).toEqual(['0:1', '100:3']);
  expect(stream).toMatchObject({ ended: 'finished', recordsRead: 2 });
  expect(metrics.counters).toEqual({ seen: 5, 'millrace.tooLate': 1 });
  expect(readdirSync(scene.path('moved/millrace-stream/state'))).toEqual([]);

  expect((await scene.begin({}, 'moved').result).stream).toMatchObject({ ended: 'finished', recordsRead: 0 });
  expect(scene.table.rows).toHaveLength(2);
});

test('a job that has finished reads what is new when it is run again', async () => {
  const project = new Project({ 'log.txt': 'a\n' });
  const job = pipeline({ options: { fed: option.feed<string>().unbounded() } }, (p, { fed }) => ({
    lines: p.read(tailFile(project.path('log.txt'), text, { endAfterIdle: 10 })),
    fed: p.read(fed),
  }));
  const settings = { runner: 'direct', checkpointDir: project.path('checkpoint') } as const;
  expect((await job.run({ fed: ['x'] }, settings)).outputs).toEqual({ lines: ['a'], fed: ['x'] });
  appendFileSync(project.path('log.txt'), 'b\n');
  expect((await job.run({ fed: ['y'] }, settings)).outputs).toEqual({ lines: ['b'], fed: ['y'] });
});

test('a drain closes the open windows and keeps the offsets, after which the pipeline may change', async () => {
  const scene = await Counting.stopped();
  scene.topic.send('a', 130);
  expect((await scene.begin().drain()).stream).toMatchObject({ ended: 'drained', recordsRead: 0 });
  expect(scene.table.rows).toEqual(['0:1', '100:2']);
  scene.topic.end();
  await scene.begin({ size: 10 }).result;
  expect(scene.table.rows).toEqual(['0:1', '100:2', '130:1']);
});

test('with no checkpoint folder a stop drains, since nothing could resume the open windows', async () => {
  const topic = new Topic().send('a', 10, 20);
  const job = pipeline((p) => ({
    counts: p
      .read(topic.source())
      .withTimestamps((time) => time)
      .window(fixedWindows(100))
      .count(),
  }));
  expect(await (await new Running(job).hasRead(2)).stop()).toMatchObject({
    outputs: { counts: [2] },
    stream: { ended: 'drained' },
  });
});

test('steps without state may be added between runs', async () => {
  const scene = await Counting.stopped();
  scene.topic.send('a', 131, 132).end();
  await scene.begin({ before: (times) => times.filter((time) => time % 2 === 0).reshuffle() }).result;
  expect(scene.table.rows).toEqual(['0:1', '100:3']);
});

test('other windows are refused, and the checkpoint stays as it was', async () => {
  const scene = await Counting.stopped();
  const stored = scene.read(FILE);
  const { result } = scene.begin({ size: 50 });
  await expect(result).rejects.toThrow(UsageError);
  await expect(result).rejects.toThrow(/step "count": it is in fixed windows of 50ms, and was in .* 100ms.*--drain/s);
  expect(scene.read(FILE)).toBe(stored);
});

test.each<[string, (scene: Counting) => void, RegExp]>([
  [
    'a later format',
    (scene) => scene.write({ [FILE]: scene.read(FILE).replace('"format":2', '"format":3') }),
    /has format 3/,
  ],
  [
    'a changed offset',
    (scene) => scene.write({ [FILE]: scene.read(FILE).replace('"offset":3', '"offset":2') }),
    /checksum/,
  ],
  ['an empty file', (scene) => scene.write({ [FILE]: '' }), /damaged/],
  [
    'missing state',
    (scene) => rmSync(scene.path('checkpoint/millrace-stream/state'), { recursive: true }),
    /is missing/,
  ],
])('a checkpoint with %s is refused rather than started over', async (_, damage, message) => {
  const scene = await Counting.stopped();
  damage(scene);
  await expect(scene.begin().result).rejects.toThrow(message);
  expect(scene.table.rows).toEqual(['0:1']);
});

test('two jobs cannot share a checkpoint', async () => {
  const scene = new Counting();
  scene.topic.send('a', 1);
  const first = await scene.begin().hasRead(1);
  await expect(scene.begin().result).rejects.toThrow('Another job is using the checkpoint');
  await first.stop();
});

test.each([
  ['beforePrepare', 2],
  ['beforeCommit', 0],
] as const)(
  'after a sink has failed %s, a restart reads %i records again and writes each row once',
  async (moment, again) => {
    const scene = new Counting();
    scene.topic.send('a', 10, 110);
    scene.table[moment] = () => Promise.reject(new Error('The table is locked.'));
    await expect(scene.begin().result).rejects.toThrow(/write table.*The table is locked/s);
    expect([scene.table.rows, scene.topic.acknowledged.size]).toEqual([[], 0]);
    scene.table[moment] = () => {};
    scene.topic.end();
    expect((await scene.begin().result).stream!.recordsRead).toBe(again);
    expect(scene.table.rows).toEqual(['0:1', '100:1']);
    expect(scene.topic.acknowledged.get('a')).toBe(2);
  },
);

test('a run that ends before its first checkpoint leaves the id under which its sinks staged', async () => {
  const ids: string[] = [];
  const sink = defineSink({
    name: 'broken',
    beginStream: ({ streamId }) => Promise.reject(new Error(`Run ${ids.push(streamId)} cannot connect.`)),
    open: () => ({ write() {}, finish: () => null }),
  });
  const job = pipeline((p) => p.read(new Topic().source()).write(sink));
  const settings = { runner: 'direct', checkpointDir: new Project().folder } as const;
  await expect(job.run({}, settings)).rejects.toThrow('Run 1 cannot connect.');
  await expect(job.run({}, settings)).rejects.toThrow('Run 2 cannot connect.');
  expect(ids[1]).toBe(ids[0]);
});

test('each run reads side inputs afresh, and only the first reads what else is bounded', async () => {
  const project = new Project({ 'unit.txt': 'kg\n' });
  const [topic, table] = [new Topic().send('a', 1), new Table<string>()];
  const job = pipeline((p) => {
    const units = p.read(text(project.path('unit.txt')));
    units.write(text(project.path('copy.txt')));
    p.read(topic.source())
      .union(p.create([100]))
      .reshuffle()
      .map((n, { sides }) => `${n} ${sides.unit}`, { sides: { unit: units.asSingleton() } })
      .write(table.sink());
  });
  const settings = { checkpointDir: project.path('checkpoint') };
  expect((await (await new Running(job, settings).hasRead(1)).stop()).files).toEqual([project.path('copy.txt')]);
  project.write({ 'unit.txt': 'lb\n' });
  topic.send('a', 2);
  await (await new Running(job, settings).hasRead(1)).stop();
  expect(table.rows.sort()).toEqual(['1 kg', '100 kg', '2 lb']);
  expect(project.read('copy.txt')).toBe('kg\n');
});
