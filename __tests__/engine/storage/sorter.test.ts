import fc from 'fast-check';
import { Sorter } from '../../../lib/engine/storage/sorter';
import { faultOf, groupOf, Money } from '../../coders/fixtures';
import { range, workspaceOf } from './fixtures';

function sorterOf(elements, compare, workspace) {
  const sorter = new Sorter(compare, workspace);
  for (const element of elements) sorter.add(element);
  return sorter;
}

test('the order is that of a stable sort in memory, whatever the budget', () => {
  const ranks = fc.array(fc.nat(20), { maxLength: 200, size: 'max' });
  const compare = (a, b) => a.rank.amount - b.rank.amount;
  const property = fc.property(ranks, fc.constantFrom(1, 3000, 20_000, 2 ** 24), (list, budget) => {
    const elements = list.map((rank, position) => ({ rank: new Money(rank), position }));
    const workspace = workspaceOf(budget);
    expect([...sorterOf(elements, compare, workspace).sorted()]).toStrictEqual(elements.toSorted(compare));
    expect(workspace.leftovers()).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('many runs merged at once stay stable', () => {
  const elements = range(60_000).map((i) => [(i * 7919) % 100, i]);
  const compare = (a, b) => a[0] - b[0];
  const workspace = workspaceOf(700_000);
  expect([...sorterOf(elements, compare, workspace).sorted()].join()).toBe(elements.toSorted(compare).join());
  expect(workspace.spills).toBeGreaterThan(10);
});

test.each([1, 2 ** 24])('the comparator places undefined too, with a budget of %d', (budget) => {
  const sorter = sorterOf([1, undefined, -1], (a, b) => (a ?? 0) - (b ?? 0), workspaceOf(budget));
  expect([...sorter.sorted()]).toEqual([-1, undefined, 1]);
});

test('an element is taken as it was when added, and a bad one is refused then', () => {
  const row = { n: 1, values: groupOf([1]) };
  const sorter = sorterOf([row], () => 0, workspaceOf());
  row.n = 2;
  faultOf(() => sorter.add(() => 1));
  expect([...sorter.sorted()]).toStrictEqual([{ n: 1, values: [1] }]);
});

test('stopping early removes the spill files', () => {
  const workspace = workspaceOf(200);
  const [least] = sorterOf(range(50), (a, b) => b - a, workspace).sorted();
  expect([least, workspace.spills > 0, workspace.leftovers()]).toEqual([49, true, []]);
});
