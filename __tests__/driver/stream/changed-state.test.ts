import { createHash } from 'node:crypto';
import { coder, combiners, fixedWindows, pipeline, state, UsageError } from 'millrace';
import { Project } from '../../package/project';
import { Running, Topic } from './topic';

const { all, count, max, min, sum, top } = combiners as any;
type Build = (numbers: any, others: () => any) => any;

/** Stops one pipeline after 100 and 200, and gives what another makes of its checkpoint and a 5. */
async function resumed(before: Build, after: Build) {
  const checkpointDir = new Project().folder;
  const [topic, other] = [new Topic().send('a', 100, 200), new Topic('other').send('a')];
  const start = (build: Build) => {
    const job = pipeline((p) => {
      const read = (from: Topic) => p.read(from.source({ fixedSplits: true }));
      return { out: build(read(topic), () => read(other)) };
    });
    return new Running(job, { checkpointDir });
  };
  await (await start(before).hasRead(2)).stop();
  topic.send('a', 5).end();
  other.end();
  return ((await start(after).result).outputs as any).out.at(-1);
}

const inWindow = (numbers) => numbers.withTimestamps(() => 0).window(fixedWindows(1000));

describe.each<[string, (combiner: unknown) => Build]>([
  ['a window', (combiner) => (numbers) => inWindow(numbers).combine(combiner)],
  [
    'combining state',
    (combiner) => (numbers) =>
      numbers
        .keyBy(() => 'key')
        .stateful({
          state: { cell: state.combining(combiner as any) },
          process: ([, n], { state }) => (state.cell.add(n), [state.cell.get()]),
        }),
  ],
])('in %s', (_, using) => {
  test('members of combiners.all are found by name, and may go', async () => {
    const before = all({ n: count(), total: sum(), range: all({ least: min(), most: max() }) });
    const after = all({ range: all({ most: max(), least: min() }), total: sum() });
    expect(await resumed(using(before), using(after))).toEqual({ total: 305, range: { least: 5, most: 200 } });
    const swapped = [all({ n: count(), total: sum() }), all({ total: sum(), n: count() })];
    expect(await resumed(using(swapped[0]), using(swapped[1]))).toEqual({ total: 305, n: 3 });
  });

  test.each([
    ['another combiner', count(), sum(), /is sum, and was count/],
    ['a longer top', top(1), top(2), /is top\(2\), and was top\(1\)/],
    ['a new member', all({ n: count() }), all({ n: count(), total: sum() }), /\.total is sum, and was not there/],
    ['a member of another kind', all({ n: min() }), all({ n: max() }), /\.n is max, and was min/],
  ])('%s is refused', async (_, before, after, reason) => {
    const run = resumed(using(before), using(after));
    await expect(run).rejects.toThrow(UsageError);
    await expect(run).rejects.toThrow(reason);
  });
});

test('a join whose inputs have changed places is refused', async () => {
  const keyed = (numbers) => inWindow(numbers).keyBy(() => 'key');
  const run = resumed(
    (numbers, others) => keyed(numbers).fullJoin(keyed(others())),
    (numbers, others) => keyed(others()).fullJoin(keyed(numbers)),
  );
  await expect(run).rejects.toThrow(/its inputs are in another order/);
});

describe('a job with a combiner of two members', () => {
  class A {}
  class B {}
  const [a, b] = [A, B].map((type) => coder(type, { encode: () => 0, decode: () => new type() }));

  function scene() {
    const [project, topic] = [new Project(), new Topic().send('a')];
    const runWith = async (members: object, coders = [a, b]) => {
      const job = pipeline({ coders }, (p) => ({ out: inWindow(p.read(topic.source())).combine(all(members)) }));
      topic.send('a', 1);
      const running = new Running(job, { checkpointDir: project.folder });
      return (await running.until(() => running.progress?.recordsRead)).stop();
    };
    return { project, runWith };
  }

  test('is refused coders in another order', async () => {
    const { runWith } = scene();
    await runWith({ n: count(), total: sum() });
    await expect(runWith({ n: count(), total: sum() }, [b, a])).rejects.toThrow(/coders have moved/);
  });

  test('is refused another order of them for as long as it may have state of version 0.1', async () => {
    const { project, runWith } = scene();
    await runWith({ n: count(), total: sum() });
    const file = 'millrace-stream/checkpoint.json';
    const body = JSON.stringify({ ...JSON.parse(project.lines(file)[1]), byPosition: true });
    const checksum = createHash('sha256').update(body).digest('hex').slice(0, 32);
    project.write({ [file]: `${JSON.stringify({ format: 2, checksum })}\n${body}\n` });
    await runWith({ n: count(), total: sum() });
    await runWith({ n: count(), total: sum() });
    await expect(runWith({ total: sum(), n: count() })).rejects.toThrow(/from version 0.1/);
  });
});
