import fc from 'fast-check';
import { evenRanges, partitionCount } from '../../../lib/driver/job/layout';

test('ranges cover each partition that holds data once, in order, and none is much larger than its share', () => {
  const sizes = fc.array(fc.oneof(fc.constant(0), fc.nat(5000)), { maxLength: 64 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 20 }), (partitions, count) => {
    const ranges = evenRanges(partitions, count);
    const covered = ranges.flatMap(({ from, to }) => [...partitions.keys()].slice(from, to));
    expect(covered.filter((at) => partitions[at] > 0)).toEqual(
      [...partitions.keys()].filter((at) => partitions[at] > 0),
    );
    expect(ranges.length).toBeLessThanOrEqual(count);
    const sum = (list: number[]) => list.reduce((total, size) => total + size, 0);
    for (const { from, to } of ranges) {
      expect(sum(partitions.slice(from, to))).toBeLessThanOrEqual(sum(partitions) / count + Math.max(...partitions));
    }
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  [0, 4, 16],
  [0, 256, 512],
  [100 * 2 ** 20, 8, 256],
  [2 ** 40, 8, 1024],
])('%d bytes in %d tasks get %d partitions', (bytes, tasks, partitions) => {
  expect(partitionCount(bytes, tasks)).toBe(partitions);
});
