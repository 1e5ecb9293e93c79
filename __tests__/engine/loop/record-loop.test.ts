import fc from 'fast-check';
import { inspect } from 'node:util';
import { combiners, pipeline } from '../../../lib';
import { orderByBytes } from '../../transforms/sorting/by-bytes';
import { compareKeys } from '../../../lib/transforms/sorting/sort-key';

const number = fc.oneof(fc.integer({ min: -3, max: 70 }), fc.constantFrom(-0, 1.5, NaN, -Infinity, 2 ** 40));
const text = fc.constantFrom('', 'a', 'ab', 'a\0', 'é', 'þ', 'ÿ', '日本', '\ud800', 'x'.repeat(130), 'y'.repeat(300));
const date = fc.constantFrom(0, -1, 1e12, NaN).map((time) => new Date(time));
const bigint = fc.constantFrom(0n, -5n, 2n ** 40n);
const primitive = fc.oneof(number, text, bigint, fc.boolean(), fc.constantFrom(null, undefined));
const sortKey = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 4 },
    primitive,
    date,
    fc.array(tie('key'), { maxLength: 3 }),
    tie('key').map((descending) => ({ descending })),
  ),
})).key;

test('keys sort by their bytes as they do by comparison, stably', () => {
  const property = fc.property(fc.array(sortKey, { maxLength: 80, size: 'max' }), fc.boolean(), (keys, descending) => {
    const expected = [...keys.keys()].sort((a, b) => (descending ? -1 : 1) * compareKeys(keys[a], keys[b]));
    expect(orderByBytes(keys, descending)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(orderByBytes([[2n ** 60n]], false)).toBeUndefined();
});

const shared = { id: 1 };
const KINDS = [
  number,
  text,
  date,
  fc.constantFrom(1n, 2n ** 70n),
  fc.boolean(),
  fc.array(text, { maxLength: 2 }),
  fc.record({ x: number }),
  fc.constantFrom(new Map([[1, 2]]), [shared, shared]),
];
/** Mostly of one kind, so that a loop is generated, and then meets others. */
const columns = fc
  .constantFrom(...KINDS.keys())
  .chain((usual) =>
    fc.array(
      fc.oneof(
        { arbitrary: KINDS[usual], weight: 150 },
        ...[primitive, ...KINDS].map((arbitrary) => ({ arbitrary, weight: 1 })),
      ),
      { minLength: 400, maxLength: 400 },
    ),
  );

test('joins, sorts and merges give the same with and without loops, whatever forms their elements have', async () => {
  const property = fc.asyncProperty(columns, columns, async (as, bs) => {
    const rows = as.map((a, id) => ({ id, a, b: bs[id] }));
    const job = pipeline({ name: 'records' }, (p) => {
      const all: any = p.create(rows);
      const [left, right] = [all.keyBy((r) => r.id % 150), all.filter((r) => r.id > 200).keyBy((r) => r.id % 170)];
      const totals = combiners.all({
        n: combiners.count(),
        mean: combiners.mean((r: any) => r.id),
        last: combiners.max((r: any) => `#${r.id}`),
      });
      return {
        joined: left.fullJoin(right).map(([key, [x, y]]) => ({ key, a: x?.a, y, isMissing: y?.b == null })),
        waited: left.join(right).map(async (pair) => pair),
        unmatched: left.antiJoin(right.filter(([key]) => key % 2)).mapValues((r) => [r.b, typeof r.a]),
        sorted: all.sortBy((r) => [r.id % 7, -r.id]).map(({ a, b }) => ({ a, b })),
        totals: left.combineByKey(totals),
        best: left.combineByKey(combiners.top(1, (r: any) => r.id % 4)),
        reduced: left.combineByKey((x, y) => (x.id % 3 > y.id % 3 ? x : y)),
        byAnyKey: all.keyBy((r) => [r.a, r.id % 90]).countByKey(),
      };
    });
    const run = async (optimize) =>
      inspect((await job.run({}, { runner: 'direct', optimize })).outputs, { depth: 9, maxArrayLength: null });
    expect(await run(true)).toBe(await run(['precombine', 'skip-unmatched']));
  });
  await fc.assert(property, { seed: 3, numRuns: 25, endOnFailure: true });
});
