import { setTimeout as sleep } from 'node:timers/promises';
import { retrying, TransientFault } from '../../lib/base/retry';

jest.mock('node:timers/promises', () => ({ setTimeout: jest.fn(async () => {}) }));
afterEach(() => jest.restoreAllMocks());

const failing = (error: unknown) => () => Promise.reject(error);
const always = { when: () => true, giveUp: (error: unknown) => error };

test('pauses double up to their limit, vary, and are no shorter than the service asks', async () => {
  const timer = jest.spyOn(globalThis, 'setTimeout').mockImplementation(((wake) => queueMicrotask(wake)) as never);
  const policy = { ...always, attempts: 5, backoffMs: 100, maxBackoffMs: 500 };
  for (let run = 0; run < 50; run++) await retrying(policy, failing(new Error())).catch(() => {});
  [100, 200, 400, 500].forEach((most, step) => {
    const pauses = timer.mock.calls.filter((_, call) => call % 4 === step).map(([, ms]) => ms!);
    expect(pauses.every((pause) => pause >= most / 2 && pause <= most)).toBe(true);
    expect(new Set(pauses).size).toBeGreaterThan(1);
  });
  expect(sleep).not.toHaveBeenCalled();
  await retrying({ ...policy, attempts: 2 }, failing({ retryAfter: 9000 })).catch(() => {});
  expect(jest.mocked(sleep).mock.calls.map(([ms]) => ms)).toEqual([9000]);
});

test.each([new TypeError('mine'), 'text', undefined])('%p is tried again, and thrown as it is', async (error) => {
  const work = jest.fn(failing(error));
  await expect(retrying({ ...always, attempts: 3, backoffMs: 0 }, work)).rejects.toBe(error);
  expect(work.mock.calls).toEqual([[1], [2], [3]]);
});

test('by default only a transient fault is tried again, and an outer retry does not repeat it', async () => {
  const policy = { attempts: 2, backoffMs: 0 };
  const work = jest.fn(failing(new TransientFault('Busy.')));
  await expect(retrying(policy, () => retrying(policy, work))).rejects.toThrow('Busy. (tried 2 times)');
  expect(work).toHaveBeenCalledTimes(2);
});

test('an abort ends a pause, but does not take a result away', async () => {
  const [first, second] = [new AbortController(), new AbortController()];
  const pausing = retrying({ ...always, attempts: 2, backoffMs: 1e9, signal: first.signal }, failing(new Error()));
  setImmediate(() => first.abort('stop'));
  await expect(pausing).rejects.toBe('stop');
  expect(await retrying({ attempts: 2, signal: second.signal }, async () => (second.abort(), 7))).toBe(7);
});
