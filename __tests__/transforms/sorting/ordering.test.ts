import { assertSameElements } from '../../../lib/testing';
import { outputsOf, range, slowly } from '../run';

const scattered = (count: number) => range(count).map((n) => (n * 7919) % count);

test('sortBy orders a whole collection stably, by a key or a comparator', async () => {
  const rows = scattered(20_000).map((n) => ({ key: n % 700, n }));
  const outputs = await outputsOf((p) => ({
    byKey: p.create(rows).sortBy((row) => row.key),
    descending: p
      .create(rows)
      .sortBy((a, b) => a.key - b.key, { descending: true })
      .map(slowly),
  }));
  expect(JSON.stringify(outputs.byKey)).toBe(JSON.stringify(rows.toSorted((a, b) => a.key - b.key)));
  expect(JSON.stringify(outputs.descending)).toBe(JSON.stringify(rows.toSorted((a, b) => b.key - a.key)));
});

test('sortBy sorts more than fits in its budget, even within one range', async () => {
  const { sorted } = await outputsOf(
    (p) => ({
      sorted: p
        .create(scattered(30_000))
        .map((n) => ({ key: n < 25_000 ? 0 : n, n, pad: 'x'.repeat(600) }))
        .sortBy((row) => row.key)
        .map((row) => row.n),
    }),
    { memory: '16M' },
  );
  expect(sorted.join()).toBe([...scattered(30_000).filter((n) => n < 25_000), ...range(30_000).slice(25_000)].join());
});

test('sort keys of every kind have one order', async () => {
  const ordered = [
    null,
    NaN,
    false,
    true,
    -Infinity,
    1,
    2n,
    10,
    new Date(0),
    new Date(5),
    '10',
    '9',
    'Z',
    'a',
    [],
    [1],
    [1, null],
    [1, 'a'],
    [2],
  ];
  const { sorted } = await outputsOf((p) => ({ sorted: p.create(ordered.toReversed()).sortBy() }));
  expect(sorted).toEqual(ordered);
});

test('top gives the largest first, and take the first in order', async () => {
  const outputs = await outputsOf((p) => {
    const numbers = p.create(scattered(100));
    return {
      top: numbers.top(3),
      least: numbers.top(2, (n) => -n),
      first: numbers.take(60),
      none: numbers.take(0),
      sorted: numbers.sortBy().take(3),
    };
  });
  expect(outputs).toEqual({
    top: [99, 98, 97],
    least: [0, 1],
    first: scattered(100).slice(0, 60),
    none: [],
    sorted: [0, 1, 2],
  });
});

test('a sample depends on its seed, and not on the order of the input', async () => {
  const outputs = await outputsOf((p) => ({
    plain: p.create(range(1000)).sample(200),
    reordered: p.create(scattered(1000)).sample(200),
    seeded: p.create(range(1000)).sample(200, { seed: 1 }),
    all: p.create([1, 1, 2]).sample(5),
  }));
  expect(outputs.reordered).toEqual(outputs.plain);
  expect(new Set(outputs.plain).size).toBe(200);
  const shared = outputs.seeded.filter((n: number) => outputs.plain.includes(n)).length;
  expect(Math.abs(shared - 40)).toBeLessThan(20);
  expect(Math.abs(outputs.plain.filter((n: number) => n < 500).length - 100)).toBeLessThan(25);
  assertSameElements(outputs.all, [1, 1, 2]);
});

test('equal elements are sampled in proportion', async () => {
  const items = range(10_000).map((n) => (n < 7000 ? 'common' : n < 9000 ? 'rare' : n));
  const { sample } = await outputsOf((p) => ({ sample: p.create(items).sample(1000) }));
  const countOf = (wanted: string) => sample.filter((item: unknown) => item === wanted).length;
  expect(Math.abs(countOf('common') - 700)).toBeLessThan(50);
  expect(Math.abs(countOf('rare') - 200)).toBeLessThan(45);
});

test('distinct, intersect and subtract compare by value', async () => {
  const outputs = await outputsOf((p) => {
    const left = p.create<unknown>([{ a: 1, b: 2 }, { b: 2, a: 1 }, 1, 1, '1', [2], [2]]);
    const right = p.create<unknown>([1, 1, { a: 1, b: 2 }, 5]);
    return {
      distinct: left.distinct(),
      first: p.create(range(50)).distinct((n) => n % 3),
      both: left.intersect(right),
      rest: left.subtract(right),
    };
  });
  assertSameElements(outputs.distinct, [{ a: 1, b: 2 }, 1, '1', [2]]);
  assertSameElements(outputs.first, [0, 1, 2]);
  assertSameElements(outputs.both, [{ a: 1, b: 2 }, 1]);
  assertSameElements(outputs.rest, ['1', [2], [2]]);
});
