import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { combiners, field, fixedWindows, jsonl, pipeline, schema } from '../../../lib';
import { ElementWriter } from '../../../lib/engine/storage/element-file';
import { assertSameElements } from '../../../lib/testing';
import { compareKeys } from '../../../lib/transforms/sorting/sort-key';
import { outputsOf, range, run, slowly } from '../run';

const folder = mkdtempSync(join(tmpdir(), 'sorted-groups-'));
afterAll(() => rmSync(folder, { recursive: true }));

const Row = schema({
  id: field.int32(),
  key: field.string(),
  time: field.int32().nullable(),
  amount: field.int32().nullable(),
  name: field.string(),
  unused: field.string(),
});

let files = 0;
function source(rows) {
  const path = join(folder, `${files++}.jsonl`);
  writeFileSync(path, rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
  return jsonl(path, { schema: Row });
}

const rowsOf = (keys) =>
  fc
    .array(
      fc.record({
        key: fc.constantFrom(...keys),
        time: fc.option(fc.integer({ min: -20, max: 20 })),
        amount: fc.option(fc.integer({ min: -9, max: 9 })),
        name: fc.constantFrom('', 'a', 'ab', 'é', '😀'),
      }),
      { maxLength: 400, size: 'max' },
    )
    .map((rows) => rows.map((row, id) => ({ id, ...row, unused: 'x' })));

const sortedBy = (rows, key) => rows.toSorted((a, b) => compareKeys(key(a), key(b)));
const groupsOf = (rows) => [...new Set(rows.map((row) => row.key))].map((key) => rows.filter((row) => row.key === key));
const sum = (amounts) => (amounts.length === 0 ? null : amounts.reduce((a, b) => a + b));
const amountsOf = (rows) => rows.map((row) => row.amount).filter((amount) => amount !== null);

function expected(rows, others) {
  const groups = groupsOf(rows).map((group) => sortedBy(group, (row) => row.time));
  const each = (annotate) => groups.flatMap((group) => group.map((row, at) => [row.id, annotate(group, at)]));
  const latest = ({ key, time }) =>
    sortedBy(others, (other) => other.time).findLast(
      (other) => other.key === key && time !== null && other.time !== null && other.time <= time,
    );
  const mixed = (group) => sortedBy(group, (row) => [row.time, row.id]).reverse();
  return {
    groups: groups.map((group) => group.map((row) => row.id)),
    mixed: groupsOf(rows).map((group) => sortedBy(mixed(group), (row) => row.name).map((row) => row.id)),
    rank: each((group, at) => 1 + group.findIndex((row) => row.time === group[at].time)),
    dense: each((group, at) => new Set(group.slice(0, at + 1).map((row) => row.time)).size),
    number: each((_, at) => at + 1),
    lag: each((group, at) => group[at - 2]?.id),
    total: each((group, at) => sum(amountsOf(group.slice(0, at + 1)))),
    latest: groups.map((group) => group.find((row) => row.time === group.at(-1).time).id),
    first: groupsOf(rows).map((group) => Math.min(...group.map((row) => row.id))),
    asOf: rows.map((row) => [row.id, latest(row)?.id]),
    stats: groupsOf(rows).map((group) => {
      const amounts = amountsOf(group);
      const total = sum(amounts);
      const [least = null] = amounts.toSorted((a, b) => a - b);
      return [group[0].key, { n: amounts.length, total, mean: total === null ? null : total / amounts.length, least }];
    }),
  };
}

function steps(p, rows, others) {
  const pairs = p.read(rows).keyBy((row) => row.key);
  const ids = (annotated) => annotated.map(([, [row, result]]) => [row.id, result]);
  const idsIn = (groups) => groups.map(([, group]) => [...group].map((row) => row.id));
  return {
    groups: idsIn(pairs.groupByKey({ sortBy: (row) => row.time })),
    mixed: idsIn(pairs.groupByKey({ sortBy: (row) => [row.name, { descending: [row.time, row.id] }] })),
    rank: ids(pairs.rankByKey((row) => row.time)),
    dense: ids(pairs.rankByKey((a, b) => compareKeys(a.time, b.time), { method: 'denseRank' })),
    number: ids(pairs.rankByKey((row) => row.time, { method: 'rowNumber' })).map(slowly),
    lag: pairs.lagByKey((row) => row.time, { offset: 2 }).map(([, [row, before]]) => [row.id, before?.id]),
    total: ids(
      pairs.scanByKey(
        (row) => row.time,
        combiners.sum((row) => row.amount, { skipNulls: true }),
      ),
    ),
    latest: pairs.latestByKey((row) => row.time).map(([, row]) => row.id),
    first: pairs.latestByKey((row) => ({ descending: row.id })).map(([, row]) => row.id),
    asOf: pairs
      .asOfJoin(
        p.read(others).keyBy((row) => row.key),
        { time: (row) => row.time, otherTime: (other) => other.time },
      )
      .map(([, [row, other]]) => [row.id, other?.id]),
    stats: pairs.combineByKey(
      combiners.all({
        n: combiners.count((row) => row.amount, { skipNulls: true }),
        total: combiners.sum((row) => row.amount, { skipNulls: true }),
        mean: combiners.mean((row) => row.amount, { skipNulls: true }),
        least: combiners.min((row) => row.amount, { skipNulls: true }),
      }),
    ),
  };
}

test.each([true, false])('the analytic steps agree with a naive model, with optimize %s', async (optimize) => {
  const manyKeys = range(150).map(String);
  const inputs = fc
    .constantFrom(['a'], ['a', 'b', 'c'], manyKeys)
    .chain((keys) => fc.tuple(rowsOf(keys), rowsOf(keys)));
  await fc.assert(
    fc.asyncProperty(inputs, async ([rows, others]) => {
      const sources = [source(rows), source(others)];
      const outputs = await outputsOf((p) => steps(p, ...sources), { optimize });
      for (const [name, wanted] of Object.entries(expected(rows, others))) {
        const named = (elements) => elements.map((element) => [name, element]);
        assertSameElements(named(outputs[name]), named(wanted));
      }
    }),
    { seed: 15, numRuns: 8, endOnFailure: true },
  );
});

test('a sorted group that is larger than the budget can be read twice, lagged and joined', async () => {
  const count = 20_000;
  const spills = jest.spyOn(ElementWriter.prototype, 'finish');
  const outputs = await outputsOf(
    (p) => {
      const pairs = p.create(range(count)).map((n) => ['hot', { n: (n * 7919) % count, pad: 'x'.repeat(600) }]);
      const evens = pairs.filter(([, row]) => row.n % 2 === 0);
      const numbers = (rows) => Array.from(rows, (row) => row.n).join();
      return {
        twice: pairs.groupByKey({ sortBy: (row) => row.n }).flatMap(([, rows]) => [numbers(rows), numbers(rows)]),
        gaps: pairs.lagByKey((row) => row.n).map(([, [row, before]]) => before && row.n - before.n),
        ages: pairs
          .asOfJoin(evens, { time: (row) => row.n, otherTime: (row) => row.n })
          .map(([, [row, even]]) => row.n - even.n),
      };
    },
    { memory: '16M' },
  );
  expect(spills.mock.calls.length).toBeGreaterThan(5);
  spills.mockRestore();
  expect(outputs.twice).toEqual([range(count).join(), range(count).join()]);
  expect(outputs.gaps).toEqual([undefined, ...Array(count - 1).fill(1)]);
  expect(outputs.ages).toEqual(range(count).map((n) => n % 2));
});

test('sorted steps ask a reader only for the fields that are used', () => {
  const rows = source([]);
  const job = pipeline((p) => steps(p, rows, rows));
  const lines = job.explain().split('\n');
  expect(lines.filter((line) => line.includes('prune'))).toContainEqual(expect.stringMatching(/id, key, time/));
});

test('a sorted group expires, and its values are new each time it is read', async () => {
  let kept;
  const { seen } = await outputsOf((p) => {
    const groups = p
      .create([
        ['k', { n: 2 }],
        ['k', { n: 1 }],
      ])
      .groupByKey({ sortBy: (value) => value.n });
    groups.tap(([, values]) => {
      kept = values;
      for (const value of values) value.n = 0;
    });
    return { seen: groups };
  });
  expect(seen).toEqual([['k', [{ n: 1 }, { n: 2 }]]]);
  expect(() => [...kept]).toThrow(/used after the call/);
});

test('values with a coder keep it through every analytic step', async () => {
  class Box {
    constructor(readonly n: number) {}
  }
  const outputs = await outputsOf((p) => {
    const pairs = p
      .create([3, 1, 2])
      .map((n) => new Box(n))
      .withCoder({ encode: (box) => box.n, decode: (n) => new Box(n) })
      .keyBy(() => 'k');
    const order = (box) => box.n;
    const collections = {
      groups: pairs.groupByKey({ sortBy: (a, b) => a.n - b.n }),
      lag: pairs.lagByKey(order),
      scan: pairs.scanByKey(order, (a, b) => new Box(a.n + b.n)),
      latest: pairs.latestByKey(order),
      asOf: pairs.asOfJoin(pairs, { time: (box) => box.n - 1, otherTime: order }),
      sample: pairs.sampleByKey(5).map(([, boxes]) => boxes.map((box) => box instanceof Box)),
    };
    return Object.fromEntries(Object.entries(collections).map(([name, steps]) => [name, steps.reshuffle()]));
  });
  const [one, two, three] = [1, 2, 3].map((n) => new Box(n));
  const lagged = [
    ['k', [one, undefined]],
    ['k', [two, one]],
    ['k', [three, two]],
  ];
  const inOrder = (rows) => rows.toSorted((a, b) => a[1][0].n - b[1][0].n);
  expect(outputs.groups).toStrictEqual([['k', [one, two, three]]]);
  expect(inOrder(outputs.lag)).toStrictEqual(lagged);
  expect(inOrder(outputs.asOf)).toStrictEqual(lagged);
  expect(inOrder(outputs.scan).map(([, [, total]]) => total)).toStrictEqual([one, three, new Box(6)]);
  expect(outputs.latest).toStrictEqual([['k', three]]);
  expect(outputs.sample).toEqual([[true, true, true]]);
});

test('a running result is not changed by later values, nor by its extraction', async () => {
  const listing = {
    create: () => [],
    add: (list, value) => (list.push(value), list),
    merge: (a, b) => a.concat(b),
    extract: (list) => list.reverse(),
  };
  const { lists } = await outputsOf((p) => ({
    lists: p
      .create([3, 1, 2])
      .keyBy(() => 0)
      .scanByKey((n) => n, listing)
      .map(([, [, list]]) => list),
  }));
  expect(lists).toEqual([[1], [2, 1], [3, 2, 1]]);
});

test('each window is ranked on its own', async () => {
  const { ranks } = await outputsOf((p) => ({
    ranks: p
      .create([12, 3, 11, 1])
      .withTimestamps((n) => n)
      .window(fixedWindows(10))
      .keyBy(() => 'k')
      .rankByKey((n) => n)
      .values(),
  }));
  assertSameElements(ranks, [
    [1, 1],
    [3, 2],
    [11, 1],
    [12, 2],
  ]);
});

test('a value that cannot be ordered or added becomes a dead letter, and the others go on', async () => {
  const { totals, failed } = await outputsOf((p) => {
    const deadLetters = p.deadLetters();
    const values = [
      { at: 1, n: 1 },
      { at: {}, n: 2 },
      { at: 3, n: 'x' },
      { at: 4, n: 8 },
    ];
    const sum = combiners.sum((value) => value.n);
    const scanned = p
      .create(values)
      .keyBy(() => 'k')
      .scanByKey((value) => value.at, sum, { deadLetters });
    return { totals: scanned.map(([, [, total]]) => total), failed: deadLetters.map((letter) => letter.element) };
  });
  expect(totals).toEqual([1, 9]);
  assertSameElements(failed, [
    ['k', { at: {}, n: 2 }],
    ['k', { at: 3, n: 'x' }],
  ]);
});

test('an as-of join refuses times of different types', async () => {
  const joining = run((p) => ({
    joined: p.create([['k', new Date(5)]]).asOfJoin(p.create([['k', 9]]), { time: (at) => at, otherTime: (at) => at }),
  }));
  await expect(joining).rejects.toThrow(/Cannot compare the time 1970.* with 9, which is of another type/);
});

test('sortBy takes a direction for each part of its key', async () => {
  const rows = range(3000).map((n) => [`${n % 7}`.repeat(n % 3), n % 11 === 0 ? null : (n * 7919) % 100, n]);
  const { sorted } = await outputsOf((p) => ({ sorted: p.create(rows).sortBy(([a, b]) => [{ descending: a }, b]) }));
  expect(sorted).toEqual(rows.toSorted((x, y) => compareKeys(y[0], x[0]) || compareKeys(x[1], y[1])));
});

test('sampleByKey gives each key a sample that depends only on the seed', async () => {
  const sampled = async (numbers, seed) => {
    const outputs = await outputsOf((p) => ({
      samples: p
        .create(numbers)
        .keyBy((n) => (n < 2 ? 'few' : `many ${n % 2}`))
        .sampleByKey(5, { seed }),
    }));
    return Object.fromEntries(outputs.samples);
  };
  const samples = await sampled(range(500), 1);
  expect(samples.few.toSorted()).toEqual([0, 1]);
  expect([...new Set(samples['many 1'])].map((n) => n % 2)).toEqual([1, 1, 1, 1, 1]);
  expect(await sampled(range(500).reverse(), 1)).toEqual(samples);
  expect(await sampled(range(500), 2)).not.toEqual(samples);
});

test('a pivot has null where a column has no values, and refuses a value of no column', async () => {
  const pivot = (numbers) =>
    outputsOf((p) => ({
      table: p
        .create(numbers)
        .keyBy((n) => n % 2)
        .combineByKey(combiners.pivot([0, 1, 2], (n) => Math.floor(n / 10_000), combiners.count())),
    }));
  assertSameElements((await pivot(range(10_001))).table, [
    [0, { 0: 5000, 1: 1, 2: null }],
    [1, { 0: 5000, 1: null, 2: null }],
  ]);
  await expect(pivot([30_000])).rejects.toThrow(/The pivot has no column 3, only \[ '0', '1', '2' \]/);
});

test('where nulls are skipped and nothing is left, counts are 0 and other results null', async () => {
  const skip = { skipNulls: true } as const;
  const all = combiners.all({
    count: combiners.count(skip),
    distinct: combiners.approxDistinct(skip),
    sum: combiners.sum(skip),
    max: combiners.max(skip),
    median: combiners.approxQuantiles([0.5], (n) => n, skip),
  });
  const outputs = await outputsOf((p) => ({
    empty: p.create([]).combine(all),
    nulls: p.create([null, undefined]).combine(all),
    some: p.create([null, 4, undefined, 4]).combine(all),
  }));
  const none = { count: 0, distinct: 0, sum: null, max: null, median: null };
  expect(outputs).toEqual({
    empty: [none],
    nulls: [none],
    some: [{ count: 2, distinct: 1, sum: 8, max: 4, median: [4] }],
  });
});
