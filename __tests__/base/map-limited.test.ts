import { setImmediate as nextTurn } from 'node:timers/promises';
import { mapLimited } from '../../lib/base/map-limited';

test('after a failure no more work starts, what runs ends, and the earliest failure is thrown', async () => {
  const ended: number[] = [];
  const work = async (turns: number, index: number) => {
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    ended.push(index);
    if (index < 2) throw new Error(`item ${index}`);
  };
  await expect(mapLimited([2, 1, 3, 1, 1], work, 3)).rejects.toThrow('item 0');
  expect(ended).toEqual([1, 0, 2]);
});

test('items that fail to come let the running work end too', async () => {
  let hasEnded = false;
  async function* items() {
    yield 1;
    throw new Error('no more');
  }
  await expect(mapLimited(items(), async () => void (await nextTurn(), (hasEnded = true)))).rejects.toThrow('no more');
  expect(hasEnded).toBe(true);
});
