// Random windows, triggers and scripts, compared pane by pane with a naive model.
import * as m from '../../../lib';
import { outputsOf, range } from '../run';
import { naivePanes, type Event, type Fired, type Rule, type Setting, type Span } from './naive-panes';
import { inOrder, randomInts } from './panes';
import { play, type Step } from './script';

type Random = ReturnType<typeof randomInts>;

const pick = <const T>(random: Random, choices: readonly T[]) => choices[random(choices.length)];
const overlap = (a: Span, b: Span) => a.start < b.end && b.start < a.end;

function randomSteps(random: Random, mostLate = 20): Step<Event>[] {
  let [id, watermark] = [0, -20];
  const event = (): Event => ({ id: id++, key: 'ab'[random(2)], time: watermark + random(25 + mostLate) - mostLate });
  const step = (kind: number): Step<Event> =>
    kind < 3
      ? { input: range(1 + random(4)).map(event) }
      : kind < 5
        ? { watermark: (watermark += random(14)) }
        : { clock: random(6) };
  return [{ watermark }, ...range(16).map(() => step(random(6)))];
}

function randomRule(random: Random, depth: number, isSimple = false): Rule {
  const kinds = [
    'count',
    'delay',
    'count',
    'never',
    'any',
    'all',
    'each',
    'each',
    'once',
    'until',
    'watermark',
    'watermark',
  ] as const;
  const is = pick(random, depth === 0 ? kinds.slice(0, 3) : kinds.slice(0, isSimple ? -2 : undefined));
  const part = (simple = isSimple) => randomRule(random, random(depth), simple);
  if (is === 'count' || is === 'delay') return { is, n: is === 'count' ? 1 + random(3) : random(7) };
  if (is === 'never') return { is };
  if (is === 'watermark') return { is, early: random(3) ? part(true) : { is: 'never' }, late: part(true) };
  return { is, of: range(is === 'once' ? 1 : is === 'until' ? 2 : 2 + random(2)).map(() => part()) };
}

function triggerOf(rule: Rule): any {
  if ('n' in rule) return rule.is === 'count' ? m.afterCount(rule.n) : m.afterProcessingTime(rule.n);
  if (rule.is === 'never') return m.never();
  if (rule.is === 'watermark') return m.afterWatermark({ early: triggerOf(rule.early), late: triggerOf(rule.late) });
  const make: (...parts: any[]) => unknown = {
    any: m.afterAny,
    all: m.afterAll,
    each: m.afterEach,
    once: m.once,
    until: m.until,
  }[rule.is];
  return make(...rule.of.map(triggerOf));
}

/** The last kind merges windows that lie apart, so one of them may expire before the other opens. */
function randomWindows(random: Random, kinds = 6): Pick<Setting, 'assign' | 'merges'> & { windows: m.Windows<Event> } {
  const [every, size] = [5 + random(10), 15 + random(15)];
  const floor = (time: number, step: number) => Math.floor(time / step) * step;
  const own = (assign: Setting['assign'], merge?: any, merges?: Setting['merges']) => ({
    assign,
    merges,
    windows: m.defineWindows<Event>({ name: 'own', assign: (_, event) => assign(event), merge }),
  });
  const visit = ({ time, id }: Event) => [{ start: time, end: time + 2 + (id % 3) * 4 }];
  const sameBlock = (a: Span, b: Span) => floor(a.start, size) === floor(b.start, size);
  return [
    {
      windows: m.fixedWindows(size),
      assign: ({ time }: Event) => [{ start: floor(time, size), end: floor(time, size) + size }],
    },
    {
      windows: m.slidingWindows(size, every),
      assign: ({ time }: Event) =>
        range(8)
          .map((back) => floor(time, every) - back * every)
          .flatMap((start) => (time < start + size ? [{ start, end: start + size }] : [])),
    },
    {
      windows: m.sessionWindows(every),
      assign: ({ time }: Event) => [{ start: time, end: time + every }],
      merges: overlap,
    },
    own(visit, 'overlapping', overlap),
    // Windows that grow from one start, with none for some elements.
    own(({ time }) =>
      [10, 20]
        .map((length) => ({ start: floor(time, 24), end: floor(time, 24) + length }))
        .filter(({ end }) => time < end),
    ),
    own(
      visit,
      (all: Span[]) =>
        all
          .filter((a, at) => !all.slice(0, at).some((b) => sameBlock(a, b)))
          .map((a) => all.filter((b) => sameBlock(a, b))),
      sameBlock,
    ),
  ][random(kinds)];
}

const ascending = (ids: Iterable<number>) => [...ids].sort((a, b) => a - b);
const LIST = {
  create: (): number[] => [],
  add: (a: number[], id: number) => [...a, id],
  merge: (a: number[], b: number[]) => [...a, ...b],
  extract: ascending,
};

test.each(range(48))('every pane is the one that the model gives, at the same step (seed %d)', async (seed) => {
  const random = randomInts(seed);
  const { windows, ...shape } = randomWindows(random);
  const rule = randomRule(random, 3);
  const options = {
    panes: pick(random, ['discarding', 'accumulating', 'retracting']),
    allowedLateness: pick(random, [0, 8, 40]),
    timestamps: pick(random, ['end', 'earliest', 'latest']),
    closingPane: random(4) === 0,
  };
  const steps = randomSteps(random);
  const given = await play(
    steps,
    (input) => {
      const ids = input
        .withTimestamps(({ time }) => time)
        .window(windows, { ...options, trigger: triggerOf(rule) })
        .map(({ key, id }): [string, number] => [key, id]);
      const lists = seed % 2 ? ids.combineByKey(LIST) : ids.groupByKey().mapValues(ascending);
      return lists.map(([key, ids], { window, timestamp, pane }): Fired => ({ key, ...window, ids, timestamp, pane }));
    },
    { optimize: seed % 8 < 6 },
  );
  const expected = naivePanes(steps, { ...shape, ...options, rule });
  expect(expected.flat()).not.toEqual([]);
  expect(given.map(inOrder)).toEqual(expected.map(inOrder));
});

/** What is left once the retractions have been applied. It fails on one that takes back what is not there. */
function remaining(changes: ['add' | 'retract', unknown][]) {
  const rows: string[] = [];
  for (const [change, row] of changes) {
    const text = JSON.stringify(row);
    if (change === 'add') rows.push(text);
    else expect(rows.splice(rows.indexOf(text) >>> 0, 1)).toEqual([text]);
  }
  return rows.sort();
}

test.each(range(12))('after retractions, later groupings end with the answers of a batch (seed %d)', async (seed) => {
  const random = randomInts(seed);
  const trigger = triggerOf(randomRule(random, 2));
  // With no late input, nothing may be late further on either.
  const isOnTime = seed % 2 === 0;
  const { windows } = randomWindows(random, isOnTime ? 5 : 6);
  const steps = randomSteps(random, isOnTime ? 0 : 20);
  const options = { panes: 'retracting', allowedLateness: isOnTime ? 0 : 500 } as const;
  const results = (input: m.PCollection<Event>) => {
    const counts = input
      .withTimestamps(({ time }) => time)
      .window(windows, { ...options, trigger })
      .keyBy(({ key }) => key)
      .countByKey();
    const sizes = counts.values();
    const eachTime = { ...options, trigger: m.afterCount(1) };
    const all = {
      counts,
      ordered: counts.groupByKey({ sortBy: (count) => count }).mapValues((all) => [...all]),
      asOf: counts.asOfJoin(counts, { time: (count) => count, otherTime: (count) => count }),
      most: sizes.reshuffle().max(),
      joined: counts.join(counts.filter(([, count]) => count % 2 === 1)),
      histogram: sizes
        .window(m.fixedWindows(30), eachTime)
        .countByValue()
        .map(([, n]) => n)
        .sum(),
      sorted: sizes.window(m.slidingWindows(40, 20), eachTime).sortBy(),
      mean: sizes.window(m.globalWindow(), eachTime).mean(),
    };
    return Object.entries(all)
      .map(([name, rows]) =>
        (rows as m.PCollection<unknown>)
          .map((row, { window }) => [name, name === 'mean' ? 0 : window, row])
          .changelog()
          .window(m.globalWindow()),
      )
      .reduce((a, b) => a.union(b));
  };
  const events = steps.flatMap((step) => ('input' in step ? step.input : []));
  const { bounded } = await outputsOf((p) => ({ bounded: results(p.create(events)) }));
  expect(remaining((await play(steps, results)).flat())).toEqual(remaining(bounded));
});
