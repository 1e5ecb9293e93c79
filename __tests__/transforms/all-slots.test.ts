import { generatedSlotFunctions, plainSlotFunctions } from '../../lib/transforms/combiners/all-slots';
import { COUNT, MEAN, SUM } from '../../lib/transforms/combiners/arithmetic';

test.each([generatedSlotFunctions, plainSlotFunctions])('%p folds each slot, under names of any kind', (make) => {
  const { first, merge, extract } = make(['__proto__', '"}); //', 'mean'], [COUNT, SUM, MEAN] as any)! as any;
  expect(Object.entries(extract(merge(first(2), first(5))))).toEqual([
    ['__proto__', 2],
    ['"}); //', 7],
    ['mean', 3.5],
  ]);
});
