import fc from 'fast-check';
import { combiners } from '../../../lib';
import { allFold } from '../../../lib/transforms/combiners/all';
import { COMBINER } from '../../../lib/transforms/combiners/fold';
import { assertSameElements } from '../../../lib/testing';
import { outputsOf, range, run } from '../run';

const foldOf = (combiner: any) => combiner[COMBINER]({ classCoders: [], coder: undefined, hasSides: false });

/** Combines as `parts` tasks would. */
function combineInParts(combiner: unknown, values: unknown[], parts: number) {
  const { first, add, merge, extract } = foldOf(combiner);
  const size = Math.ceil(values.length / parts);
  const slices = range(parts).map((i) => values.slice(i * size, (i + 1) * size));
  const accumulators = slices
    .filter((s) => s.length > 0)
    .map((s) => s.slice(1).reduce((a, v) => add(a, v), first(s[0])));
  return extract(accumulators.reduce((a, b) => merge(a, b)));
}

test('the statistics of a collection', async () => {
  const outputs = await outputsOf((p) => {
    const numbers = p.create([3, 1, 4, 1, 6]);
    return {
      count: numbers.count(),
      sum: numbers.sum(),
      mean: numbers.mean(),
      min: numbers.min(),
      max: numbers.max(String),
      big: numbers.sum((n) => BigInt(n) * 2n ** 60n),
      plain: numbers.combine(Math.max),
      latest: numbers.max((n) => new Date(n)),
    };
  });
  expect(outputs).toEqual({
    count: [5],
    sum: [15],
    mean: [3],
    min: [1],
    max: ['6'],
    big: [15n * 2n ** 60n],
    plain: [6],
    latest: [new Date(6)],
  });
});

test('an empty collection gives zero, an empty result or no element', async () => {
  const list = {
    create: () => [],
    add: (a: number[], n: number) => [...a, n],
    merge: (a: number[], b: number[]) => [...a, ...b],
    extract: (a: number[]) => a,
  };
  const outputs = await outputsOf((p) => {
    const none = p.create<number>([]);
    return {
      zeros: none.count().union(none.sum(), none.combine(combiners.approxDistinct())),
      lists: none.combine(list).union(none.combine(combiners.top(2))),
      all: none.combine(combiners.all({ n: combiners.count(), sum: combiners.sum() })),
      nothing: none
        .mean()
        .union(
          none.min(),
          none.max(),
          none.combine(Math.max),
          none.top(1),
          none.take(1),
          none.sample(1),
          none.sortBy(),
          none.countByValue(),
          none.combine(combiners.approxQuantiles([0.5])),
          none.combine(combiners.all({ n: combiners.count(), mean: combiners.mean() })),
        ),
    };
  });
  expect(outputs).toEqual({ zeros: [0, 0, 0], lists: [[], []], all: [{ n: 0, sum: 0 }], nothing: [] });
});

test('combining by key, with several combiners in one pass and with side inputs', async () => {
  const outputs = await outputsOf((p) => {
    const pairs = p.create(range(7)).keyBy((n) => n % 2);
    const cap = p.create([10]).asSingleton();
    return {
      counts: pairs.countByKey(),
      sums: pairs.sumByKey(),
      values: pairs.keys().countByValue(),
      capped: pairs.combineByKey((a, b, { sides }) => Math.min(a + b, sides.cap), { sides: { cap } }),
      all: pairs.combineByKey(combiners.all({ mean: combiners.mean(), top: combiners.top(2), least: Math.min })),
    };
  });
  assertSameElements(outputs.counts, [
    [0, 4],
    [1, 3],
  ]);
  assertSameElements(outputs.values, [
    [0, 4],
    [1, 3],
  ]);
  assertSameElements(outputs.sums, [
    [0, 12],
    [1, 9],
  ]);
  assertSameElements(outputs.capped, [
    [0, 10],
    [1, 9],
  ]);
  assertSameElements(outputs.all, [
    [0, { mean: 3, top: [6, 4], least: 0 }],
    [1, { mean: 3, top: [5, 3], least: 1 }],
  ]);
});

test.each<[unknown[], (c: any) => unknown, string]>([
  [['1', '2'], (c) => c.sum(), "Expected a number or a bigint, but got '1'"],
  [[1, undefined], (c) => c.mean(), 'Expected a number or a bigint, but got undefined'],
  [[1, 2n], (c) => c.sum(), 'one is a number and the other a bigint'],
  [[1, null], (c) => c.min(), 'Expected a value to compare, but got null'],
  [[{}], (c) => c.top(1), '{} has no natural order'],
  [[1, 2], (c) => c.combine(() => Promise.reject(new Error('late'))), 'must be synchronous'],
  [[1], (c) => c.sum(() => Promise.resolve(1)), 'must be synchronous'],
  [[1], (c) => c.sortBy((a: number, b: number) => Promise.resolve(a - b)), 'The comparator returned a promise'],
  [[1], (c) => c.top(1, (a: number, b: number) => a > b), 'The comparator returned false, but must return a number'],
])('%p is refused where it has no meaning: case %#', async (items, chain, message) => {
  await expect(run((p) => void chain(p.create(items)))).rejects.toThrow(message);
});

test('top agrees with a stable sort, however the input is split', () => {
  const rows = fc.array(fc.nat(9), { minLength: 1, maxLength: 80 }).map((keys) => keys.map((key, id) => ({ key, id })));
  const property = fc.property(rows, fc.nat(20), fc.integer({ min: 1, max: 5 }), (values, count, parts) => {
    const expected = values.toSorted((a, b) => b.key - a.key).slice(0, count);
    expect(
      combineInParts(
        combiners.top(count, (row: any) => row.key),
        values,
        parts,
      ),
    ).toEqual(expected);
    expect(
      combineInParts(
        combiners.top(count, (a: any, b: any) => a.key - b.key),
        values,
        parts,
      ),
    ).toEqual(expected);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test('a value that one member of all refuses changes no member, in generated code and in its twin', () => {
  const positive = {
    create: () => [0],
    add: (count: number[], n: number) => {
      if (n < 0) throw new Error('negative');
      count[0]++;
      return count;
    },
    merge: (a: number[]) => a,
    extract: (count: number[]) => count[0],
  };
  const members = [
    combiners.all({ positive }),
    combiners.count(),
    combiners.mean(),
    combiners.top(2),
    combiners.approxDistinct(),
    combiners.approxQuantiles([1]),
    combiners.sum(),
  ].map(foldOf);
  const all = allFold(
    members.map((_, i) => `m${i}`),
    members,
  );
  for (const add of [all.generated!()!.add!, all.add]) {
    const slots = members.map((member) => member.first(1));
    for (const refused of ['x', -5, 7n, NaN]) expect(() => add(slots, refused, {} as never)).toThrow();
    add(slots, 3, {} as never);
    expect(members.map((member, i) => member.extract(slots[i]))).toEqual([{ positive: 2 }, 2, 2, [3, 1], 2, [3], 4]);
  }
});

test('combiners.all takes names of any kind, with generated code and without', () => {
  const names = ['__proto__', '"}); //', 'mean'];
  const all = allFold(names, [combiners.count(), combiners.sum(), combiners.mean()].map(foldOf));
  for (const { first, merge, extract } of [all, all.generated!()] as any[]) {
    expect(Object.entries(extract(merge(first(2), first(5))))).toEqual([
      ['__proto__', 2],
      ['"}); //', 7],
      ['mean', 3.5],
    ]);
  }
});

describe('approxDistinct', () => {
  test('is exact for few values, and compares them as keys', () => {
    const values = range(3000).map((n) => (n % 2 ? { a: n % 1024, b: 0 } : { b: 0, a: n % 1024 }));
    expect(combineInParts(combiners.approxDistinct(), values, 3)).toBe(1024);
  });

  test.each([100, 1500, 8000])('keeps its standard error for %d values', (count) => {
    const errors = range(30).map((trial) => {
      const values = range(count).map((n) => `${trial}-${n}`);
      return combineInParts(combiners.approxDistinct({ error: 0.05 }), values, 4) / count - 1;
    });
    expect(Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length)).toBeLessThan(0.06);
  });

  test('gives one estimate however the input is split', () => {
    const [whole, ...split] = [1, 7, 500].map((parts) =>
      combineInParts(combiners.approxDistinct(), range(60_000), parts),
    );
    expect(split).toEqual([whole, whole]);
    expect(Math.abs(whole / 60_000 - 1)).toBeLessThan(0.03);
  });
});

describe('approxQuantiles', () => {
  const fractions = [0, 0.01, 0.25, 0.5, 0.99, 1];

  test('is exact for few values', () => {
    const values = range(3200).map((n) => 3200 - n);
    expect(combineInParts(combiners.approxQuantiles(fractions), values, 3)).toEqual([1, 32, 800, 1600, 3168, 3200]);
  });

  test.each([1, 13])('keeps its error in rank, for ordered and scattered input in %d parts', (parts) => {
    const count = 200_000;
    for (const step of [1, 7919, count - 1]) {
      const values = range(count).map((n) => (n * step) % count);
      const found = combineInParts(combiners.approxQuantiles(fractions), values, parts);
      fractions.forEach((fraction, i) => expect(Math.abs(found[i] / count - fraction)).toBeLessThan(0.01));
      expect([found[0], found[5]]).toEqual([0, count - 1]);
    }
  });
});

test('a plain function that changes its first argument changes no other key and no other combiner', async () => {
  const addInto = (a: { n: number }, b: { n: number }) => Object.assign(a, { n: a.n + b.n });
  const { byKey, all } = await outputsOf((p) => ({
    byKey: p
      .create([{ n: 1 }])
      .flatMap((one) => ['a', 'b', 'a'].map((key) => [key, one]))
      .combineByKey(addInto),
    all: p
      .impulse()
      .flatMap(() => [{ n: 1 }, { n: 2 }])
      .combine(combiners.all({ sum: addInto, top: combiners.top(2, (x) => x.n) })),
  }));
  assertSameElements(byKey, [
    ['a', { n: 2 }],
    ['b', { n: 1 }],
  ]);
  expect(all).toEqual([{ sum: { n: 3 }, top: [{ n: 2 }, { n: 1 }] }]);
});
