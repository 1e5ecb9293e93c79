import {
  createPool,
  csv,
  field,
  fixedWindows,
  pipeline,
  schema,
  slidingWindows,
  text,
  type JobStatistics,
} from 'millrace';
import { testStream } from 'millrace/testing';
import { Project } from '../../package/project';
import { Scene } from '../../runners/fixtures/scene';
import { troubled } from '../../runners/fixtures/troubled';
import randomJob from '../../runners/random/pipeline';
import { programFor } from '../../runners/random/program';
import { flows, range, recording, statisticsOf, stepNamed } from './watch';

const project = new Project({
  'rows.csv': `id,size,note\n${range(1000)
    .map((id) => `${id},${id % 100 === 7 ? 'x' : id % 10},n${id}\n`)
    .join('')}`,
});
const Row = schema({ id: field.int32(), size: field.int32(), note: field.string() });

describe.each([
  ['on', true],
  ['off', false],
  ['on, without generated code', ['filter-first', 'prune-fields', 'precombine']],
])('with rewrites %s', (_, optimize) => {
  test('filters that run inside the reader are counted, as are dead letters and writes', async () => {
    const job = await statisticsOf(
      (p) => {
        const deadLetters = p.deadLetters();
        p.read(csv(project.path('rows.csv'), { schema: Row }), { deadLetters })
          .named('rows')
          .filter((row) => row.id % 2 === 0)
          .named('even')
          .filter((row) => row.size > 4)
          .named('large')
          .map((row) => `${row.id}`)
          .write(text(project.path('out.txt')));
        return { letters: deadLetters.named('bad') };
      },
      {},
      { optimize },
    );
    expect(job.graph.steps.flatMap(({ notes }) => notes).some((note) => /^prune-fields/.test(note))).toBe(
      optimize !== false,
    );
    expect(flows(job, 'rows', 'even', 'large', 'map', 'write out.txt', 'bad')).toEqual([
      [0, 990],
      [990, 500],
      [500, 200],
      [200, 200],
      [200, 0],
      [10, 10],
    ]);
    expect(stepNamed(job, 'rows').deadLetters).toBe(10);
    expect(job.records).toEqual({ read: 1000, written: project.lines('out.txt').length, returned: 10 });
  });

  test('a filter in the reader that waits for some rows counts each row once', async () => {
    project.write({
      'clean.csv': `id,size,note\n${range(90)
        .map((id) => `${id},1,n\n`)
        .join('')}`,
    });
    const job = await statisticsOf(
      (p) => ({
        ids: p
          .read(csv(project.path('clean.csv'), { schema: Row }))
          .filter((row) => (row.id % 3 === 0 ? Promise.resolve(row.id % 2 === 0) : row.id % 2 === 0))
          .named('even')
          .filter((row) => row.id < 30)
          .named('early'),
      }),
      {},
      { optimize },
    );
    expect(flows(job, 'even', 'early')).toEqual([
      [90, 45],
      [45, 15],
    ]);
  });
});

test('in random pipelines, what flows to each output is what the job returns', async () => {
  const pool = createPool({ workers: 2 });
  try {
    for (const seed of range(24)) {
      let last!: JobStatistics;
      const monitor = { detailed: seed % 4 < 2, update: (statistics: JobStatistics) => (last = statistics) };
      const { outputs } = await randomJob.run({ seed }, { monitor, ...(seed % 2 ? { pool } : { runner: 'direct' }) });
      const lengths = Object.values(outputs).map((elements) => elements.length);
      const counted = Object.keys(outputs).map((name) => stepNamed(last, `output ${name}`).recordsIn);
      expect({ seed, counted }).toEqual({ seed, counted: lengths });
      expect(last.records.read).toBe(programFor(seed).inputs.flat().length);
    }
  } finally {
    await pool.close();
  }
});

test('a step of several nodes shows what enters and leaves it, and a side input is no input', async () => {
  const job = await statisticsOf((p) => {
    const numbers = p.create(range(100)).named('numbers');
    const pairs = numbers.keyBy((n) => n % 10);
    const few = p.create([[1, 'a'] as [number, string]]).named('few');
    const mean = numbers.mean().asSingleton();
    return {
      joined: pairs.join(few),
      twice: numbers.union(numbers),
      above: numbers.filter((n, { sides }) => n > sides.mean!, { sides: { mean } }),
      sorted: numbers.sortBy((n) => -n),
    };
  });
  expect(flows(job, 'numbers', 'join', 'union', 'mean', 'filter', 'sortBy')).toEqual([
    [0, 100],
    [101, 10],
    [200, 200],
    [100, 1],
    [100, 50],
    [100, 100],
  ]);
});

test('an attempt whose worker dies leaves nothing in the counts, and shows on the timeline', async () => {
  const scene = new Scene();
  const monitor = recording();
  const result = await troubled.run({ folder: scene.folder, trouble: 'kill', times: 2 }, { workers: 2, monitor });
  const job = monitor.last;
  expect(flows(job, 'parDo', 'check', 'countByValue')).toEqual([
    [300, 300],
    [300, 300],
    [300, 3],
  ]);
  expect(job).toMatchObject({ state: 'done', tasks: { retried: 2 }, metrics: result.metrics, files: result.files });
  const outcomes = job.workers.flatMap(({ spans }) => spans.map(({ outcome }) => outcome));
  expect(outcomes.toSorted()).toEqual([...Array(result.tasks.total).fill('done'), 'lost', 'lost']);
  expect(job.problems.map(({ message }) => message)).toEqual(Array(2).fill(expect.stringMatching(/lost.*SIGKILL/)));
});

test('tasks that a checkpoint holds count as well', async () => {
  const scene = new Scene();
  const monitor = recording();
  const options = { folder: scene.folder, trouble: 'throw', at: 299, times: 1 } as const;
  const settings = { workers: 2, checkpointDir: scene.path('checkpoint'), monitor };
  await expect(troubled.run(options, settings)).rejects.toThrow('no room');
  const { tasks } = await troubled.run(options, settings);
  expect(tasks.resumed).toBeGreaterThan(0);
  expect(monitor.last).toMatchObject({ records: { read: 300, written: 303 }, tasks: { resumed: tasks.resumed } });
});

test('a failed job shows how far it came', async () => {
  const job = await statisticsOf((p) => ({
    counts: p
      .impulse()
      .flatMap(() => range(100))
      .map((n) => (n < 60 ? n : BigInt(0.5)))
      .count(),
  }));
  expect(flows(job, 'map', 'count')).toEqual([
    [61, 60],
    [60, 0],
  ]);
  expect(job.stages.map(({ state }) => state)).toEqual(['running', 'waiting']);
  expect(job.workers[0].spans.at(-1)).toMatchObject({ outcome: 'failed' });
  expect([job.state, job.steps[job.problems[0].step!].name]).toEqual(['failed', 'map']);
});

test('shuffled and spilled bytes are counted', async () => {
  const build = (p: any) => ({
    sizes: p
      .impulse()
      .flatMap(() => range(30_000))
      .map((n: number) => [n % 2, `${n}`.padEnd(100)])
      .groupByKey()
      .keys(),
  });
  const [roomy, tight] = [await statisticsOf(build), await statisticsOf(build, {}, { memory: '1M' })];
  expect(roomy.stages[0].shuffledRecords).toBe(30_000);
  expect(roomy.stages[0].shuffledBytes).toBeGreaterThan(3e6);
  expect(roomy.stages[1].spilledBytes).toBe(0);
  expect(tight.stages[1].spilledBytes).toBeGreaterThan(3e6);
});

test('an element counts once for each window that it is put in', async () => {
  const job = await statisticsOf((p) => ({
    groups: p
      .create([0, 1000, 2000])
      .withTimestamps((time) => time)
      .window(slidingWindows('2s', '1s'))
      .keyBy(() => 'k')
      .groupByKey(),
  }));
  expect(flows(job, 'withTimestamps', 'window', 'groupByKey')).toEqual([
    [3, 3],
    [3, 6],
    [6, 4],
  ]);
});

test("a stream's counts add up over its rounds", async () => {
  const monitor = recording();
  const events = testStream<string>()
    .addAt(1000, 'a', 'b')
    .addAt(2000, 'a')
    .advanceWatermarkTo(60_000)
    .addAt(61_000, 'a');
  const job = pipeline((p) => ({ counts: p.read(events).window(fixedWindows('1m')).countByValue() }));
  await job.run({}, { runner: 'direct', monitor });
  expect(flows(monitor.last, 'countByValue')).toEqual([[4, 3]]);
  expect(monitor.last).toMatchObject({ state: 'done', stream: { recordsRead: 4 }, records: { read: 4, returned: 3 } });
});
