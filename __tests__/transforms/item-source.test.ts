import { ItemSource } from '../../lib/transforms/item-source';
import { range } from './run';

const addressOf = (items: unknown[]) => new ItemSource(items, []).address;

test('the address tells different items apart, including those that cannot be encoded', () => {
  class Point {
    constructor(readonly x: number) {}
  }
  const lists = [[], [1], ['1'], [1, 2], [2, 1], [{ a: [1] }], [{ a: [2] }], [new Point(1)], [new Point(2)]];
  expect(new Set(lists.map(addressOf)).size).toBe(lists.length);
  expect(addressOf([{ a: 1 }, new Point(1)])).toBe(addressOf([{ a: 1 }, new Point(1)]));
});

test('a few items are spread over as many splits as there are', async () => {
  const ranges = async (count: number) =>
    (await new ItemSource(range(count), []).split({ desiredSplits: 3 } as never)).map((split) => split.restriction);
  expect(await ranges(2)).toEqual([
    [0, 1],
    [1, 2],
  ]);
  expect(await ranges(10)).toEqual([
    [0, 3],
    [3, 6],
    [6, 10],
  ]);
});
