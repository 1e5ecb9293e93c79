import { OrderQueue } from '../../../lib/runners/beam/driver/order-queue';

function queueOf(rollsBack: boolean) {
  const rolledBack = jest.fn();
  const queue = new OrderQueue(rollsBack, rolledBack);
  return {
    rolledBack,
    add: (...keys: string[]) => keys.forEach((key) => queue.add({ key } as never)),
    poll: async (cursor: number, instance = 'first') =>
      (await queue.poll({ cursor, instance, waitMs: 1 })).orders.map(({ key }) => key),
  };
}

test('each order is handed out once, from whatever count a savepoint has', async () => {
  const { add, poll, rolledBack } = queueOf(true);
  add('a', 'b');
  expect(await poll(700)).toEqual(['a', 'b']);
  add('c');
  expect([await poll(702), await poll(703)]).toEqual([['c'], []]);
  expect(rolledBack).not.toHaveBeenCalled();
});

test.each([
  ['its count goes back', 0, 'first'],
  ['it polls from a new worker, although its count has not moved back', 1, 'second'],
])('an engine has rolled back if %s, and the orders of the old run are dropped', async (_, cursor, instance) => {
  const { add, poll, rolledBack } = queueOf(true);
  add('a');
  await poll(0);
  add('old');
  expect(await poll(cursor, instance)).toEqual([]);
  add('new');
  expect(await poll(cursor, instance)).toEqual(['new']);
  expect(rolledBack).toHaveBeenCalledTimes(1);
});

test('a late duplicate of a bundle changes nothing, but an engine that stays behind has gone back', async () => {
  const { add, poll, rolledBack } = queueOf(false);
  add('a');
  await poll(0);
  add('b');
  expect([await poll(1), await poll(0), await poll(1), await poll(0)]).toEqual([['b'], [], ['b'], []]);
  expect(rolledBack).not.toHaveBeenCalled();
  await poll(0);
  expect(rolledBack).toHaveBeenCalledTimes(1);
});

test('an engine that runs a bundle again gets its orders again, and may keep either try', async () => {
  const { add, poll, rolledBack } = queueOf(false);
  add('a');
  await poll(0);
  add('b');
  expect(await poll(0, 'second')).toEqual(['a', 'b']);
  expect(await poll(1)).toEqual(['b']);
  expect(rolledBack).not.toHaveBeenCalled();
});
