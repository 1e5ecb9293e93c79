import * as m from '../../../lib';
import { assertThat, runTransform, testStream } from '../../../lib/testing';
import { outputsOf, range, run } from '../run';
import { expectSame, withPanes } from './panes';

const RETRACTING = { panes: 'retracting', allowedLateness: 100 } as const;
const clicks = testStream<string>().addAt(0, 'a').addAt(15, 'a').advanceWatermarkTo(30).addAt(8, 'a');
const visitsOf = (input: m.PCollection<string>) => input.window(m.sessionWindows(10), RETRACTING).countByValue();
const overall = { panes: 'retracting', trigger: m.afterCount(1) } as const;

test('a merged session takes back the panes of its parts, each with the stamp that it had', async () => {
  expect(await runTransform(clicks, (input) => withPanes(visitsOf(input).values().changelog()))).toEqual([
    ['0-10 onTime#0', ['add', 1]],
    ['15-25 onTime#0', ['add', 1]],
    ['0-10 onTime#0', ['retract', 1]],
    ['15-25 onTime#0', ['retract', 1]],
    ['0-25 late#0', ['add', 3]],
  ]);
});

test('a later combine counts each session once, and a bounded input has no retractions', async () => {
  const count = (input: m.PCollection<string>) => visitsOf(input).window(m.globalWindow(), overall).count().changelog();
  expect(await runTransform(clicks, count)).toEqual([
    ['add', 2],
    ['retract', 2],
    ['add', 1],
  ]);
  expect(await runTransform([0, 15, 8], (times) => visitsOf(times.withTimestamps((t) => t).map(() => 'a')))).toEqual([
    ['a', 3],
  ]);
});

test('windows that fire once take retractions in, and give none', async () => {
  const script = testStream<string>()
    .addAt(0, 'a')
    .advanceWatermarkTo(5)
    .addAt(8, 'a')
    .advanceWatermarkTo(12)
    .addAt(16, 'a');
  const { sizes } = await outputsOf((p) => ({
    sizes: withPanes(
      p.read(script).window(m.sessionWindows(10), overall).countByValue().values().window(m.fixedWindows(10)).sum(),
    ),
  }));
  expect(sizes).toEqual([['20-30 onTime#0 last', 3]]);
});

test('a step may wait for a collection that retracts', async () => {
  const script = testStream<number>().addAt(1, 1).advanceWatermarkTo(2).addAt(2, 2).advanceWatermarkTo(10);
  const totals: number[] = [];
  const seen = await runTransform(script, (input) => {
    const sums = input
      .window(m.fixedWindows(10), overall)
      .sum()
      .tap((sum) => void totals.push(sum));
    return input
      .window(m.fixedWindows(10))
      .waitFor(sums)
      .map(() => totals.join());
  });
  expect(seen).toEqual(['1,1,3', '1,1,3']);
});

test('assertThat sees what is left', async () => {
  const check = (expected: [string, number][]) =>
    run((p) => void assertThat(visitsOf(p.read(clicks))).hasElements(expected));
  await check([['a', 3]]);
  await expect(check([['a', 1]])).rejects.toThrow();
});

test('a step that changes a pane does not change its retraction', async () => {
  const script = testStream<number>().add(1).add(2);
  const lists = await runTransform(script, (input) =>
    input
      .window(m.globalWindow(), overall)
      .map((n): [{ k: number }, number[]] => [{ k: 0 }, [n]])
      .combineByKey((a, b) => [...a, ...b])
      .map(([key, list]) => [key.k++, ...list.splice(0)].join())
      .changelog(),
  );
  expect(lists.slice(0, 3)).toEqual([
    ['add', '0,1'],
    ['retract', '0,1'],
    ['add', '0,1,2'],
  ]);
});

test('a retraction that matches nothing fails the job', async () => {
  let calls = 0;
  const sum = (input: m.PCollection<string>) =>
    visitsOf(input)
      .map(() => calls++)
      .sum()
      .changelog();
  await expect(runTransform(clicks, sum)).rejects.toThrow('A retraction matches no element');
});

test('a retraction that fails or comes too late says that it is one', async () => {
  const { letters, late } = await outputsOf((p) => {
    const deadLetters = p.deadLetters();
    const visits = visitsOf(p.read(clicks)).values();
    visits.map((count) => (count === 1 ? JSON.parse('{') : count), { deadLetters });
    const windowed = visits.window(m.fixedWindows(10));
    windowed.sum();
    return { letters: deadLetters.map(({ isRetraction }) => isRetraction), late: windowed.tooLate().changelog() };
  });
  expect(letters).toEqual([undefined, undefined, true, true]);
  expect(late).toEqual([
    ['retract', 1],
    ['retract', 1],
    ['add', 3],
  ]);
});

test('a sink of your own gets all retractions of a round before its other elements', async () => {
  const table = new Map<string, number>();
  type Change = [isRetraction: boolean, row: [string, number]];
  const writer = (isRetraction: boolean) => () => {
    const changes: Change[] = [];
    return { write: (row: [string, number]) => changes.push([isRetraction, row]), finish: () => changes };
  };
  const commit = (parts: readonly Change[][]) =>
    parts.flat().forEach(([isRetraction, [key, count]]) => (isRetraction ? table.delete(key) : table.set(key, count)));
  const sink = m.defineSink({
    name: 'table',
    beginStream: () => ({ ticket: null, commit }),
    open: writer(false),
    openRetractions: writer(true),
  });
  const users = range(40).map(String);
  const script = testStream<string>()
    .addAt(0, ...users)
    .advanceWatermarkTo(30)
    .addAt(5, ...users);
  // The second grouping has the old session and the new one apart, and fires them in any order.
  await run((p) => visitsOf(p.read(script)).sumByKey().write(sink));
  expectSame(
    [...table],
    users.map((user) => [user, 2]),
  );
});

type Visits = m.PCollection<[string, number]>;

test.each<[string, (visits: Visits, p: m.PipelineRoot) => unknown]>([
  ['cannot take a row back', (visits) => visits.write(m.jsonl('never-written.jsonl'))],
  ['would look like more results', (visits) => ({ visits })],
  ['cannot undo', (visits) => void visits.stateful({ state: {}, process() {} })],
  ['Call waitFor before', (visits, p) => void visits.waitFor(p.read(clicks).window(m.fixedWindows(10)))],
  ['out of a batch', (visits) => void visits.batch(2)],
  ['cannot split sessions', (visits) => void visits.window(m.sessionWindows(5), RETRACTING).count()],
  [
    'its own panes do not retract',
    (visits) => void visits.window(m.globalWindow(), { trigger: m.afterCount(1) }).count(),
  ],
  [
    'side input with retractions',
    (visits, p) =>
      void p.create([1]).map((n) => n, { sides: { all: visits.window(m.globalWindow(), overall).asMap() } }),
  ],
  [
    'may have changed',
    (visits, p) => {
      const all = p
        .read(testStream<number>().add(1))
        .window(m.globalWindow(), { trigger: m.afterCount(1) })
        .asList();
      visits.map((visit) => visit, { sides: { all } });
    },
  ],
])('a step that cannot honour them is refused: %s', async (message, build) => {
  await expect(run((p) => build(visitsOf(p.read(clicks)), p) as void)).rejects.toThrow(message);
});
