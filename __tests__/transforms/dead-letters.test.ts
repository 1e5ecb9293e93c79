import { combiners, type PCollection } from '../../lib';
import { assertSameElements } from '../../lib/testing';
import { outputsOf, range, run } from './run';

function checked(n: number) {
  if (n === 2) throw new RangeError('two');
  return n;
}

test.each<[string, (c: PCollection<number>, options: any) => PCollection<unknown>, unknown[]]>([
  ['map', (c, options) => c.map(checked, options), [1, 3]],
  [
    'parDo',
    (c, options) =>
      c.parDo(function* (n) {
        yield -n;
        yield checked(n);
      }, options),
    [-1, 1, -3, 3],
  ],
  ['partition', (c, options) => c.partition(checked, options)[0], [1, 3]],
  ['sum', (c, options) => c.sum(checked, options), [4]],
  [
    'combine',
    (c, options) => c.combine(combiners.all({ n: combiners.count(), mean: combiners.mean(checked) }), options),
    [{ n: 2, mean: 2 }],
  ],
  ['top', (c, options) => c.top(5, checked, options), [3, 1]],
  ['sortBy', (c, options) => c.sortBy(checked, options), [1, 3]],
  ['distinct', (c, options) => c.distinct(checked, options), [1, 3]],
  ['mapConcurrent', (c, options) => c.mapConcurrent(checked, options), [1, 3]],
  [
    'clean/sortBy',
    (c, options) => c.apply((all) => all.sortBy(checked).reshuffle(), { name: 'clean', ...options }),
    [1, 3],
  ],
])('an element that %s fails on becomes one dead letter, and leaves no other trace', async (step, chain, expected) => {
  const { outputs, deadLetters } = await run((p) => {
    const failed = p.deadLetters();
    return { out: chain(p.create([1, 2, 3]), { deadLetters: failed }), failed };
  });
  assertSameElements(outputs.out, expected);
  expect(outputs.failed).toMatchObject([{ element: 2, step, error: { name: 'RangeError', message: 'two' } }]);
  expect(deadLetters).toEqual({ [step]: 1 });
});

test('more dead letters than their share fail the job', async () => {
  const withShare = (maxShare: number) =>
    outputsOf((p) => {
      const failed = p.deadLetters({ maxShare });
      p.create(range(10)).map(checked, { deadLetters: failed });
      return { count: failed.count() };
    });
  expect(await withShare(0.1)).toEqual({ count: [1] });
  await expect(withShare(0.05)).rejects.toThrow('maxShare');
});

test('dead letters that nothing reads are refused', async () => {
  const job = run((p) => void p.create([1]).map(checked, { deadLetters: p.deadLetters() }));
  await expect(job).rejects.toThrow('Nothing reads the dead letters');
});

test('dead letters that are counted, but whose count nothing reads, are refused', async () => {
  const job = run((p) => {
    const deadLetters = p.deadLetters();
    p.create([1]).map(checked, { deadLetters });
    deadLetters.count();
  });
  await expect(job).rejects.toThrow('Nothing reads the dead letters');
});

test.each<[string, (c: PCollection<unknown>) => PCollection<unknown>]>([
  ['reshuffle', (c) => c.reshuffle()],
  ['distinct', (c) => c.distinct((element) => element)],
  ['intersect', (c) => c.intersect(c)],
  ['subtract', (c) => c.subtract(c)],
])('the pairs that %s makes for itself never become dead letters', async (step, chain) => {
  const job = run((p) => {
    const deadLetters = p.deadLetters();
    p.create([() => 0]).apply(chain, { name: 'in', deadLetters });
    return { failed: deadLetters.count() };
  });
  await expect(job).rejects.toMatchObject({ step: `in/${step}` });
});
