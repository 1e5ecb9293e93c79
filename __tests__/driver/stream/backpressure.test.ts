import { Backpressure } from '../../../lib/driver/stream/backpressure';

/** The time of a round after many, each of which costs `fixedMs` and `eachMs` for a record. */
function settle(backpressure: Backpressure, fixedMs: number, eachMs: number, available = Infinity): number {
  let roundMs = 0;
  for (let round = 0; round < 60; round++) {
    const records = Math.min(available, backpressure.limit.records);
    backpressure.adjust((roundMs = fixedMs + records * eachMs), records);
  }
  return roundMs;
}

test.each([0.001, 1, 100])('with elements of %d ms, rounds settle at some hundreds of ms', (eachMs) => {
  const roundMs = settle(new Backpressure(), 3, eachMs);
  expect(roundMs).toBeGreaterThan(200);
  expect(roundMs).toBeLessThan(900);
});

test('rounds with a high cost of their own grow until that is spread', () => {
  expect(settle(new Backpressure(), 1000, 0.01)).toBeGreaterThan(1900);
});

test('a trickle does not raise the limit past what its cost shows to be safe', () => {
  const backpressure = new Backpressure();
  settle(backpressure, 2, 2, 3);
  expect(backpressure.limit.records * 2).toBeLessThan(500);
});

test('the limit falls when elements become costly', () => {
  const backpressure = new Backpressure();
  settle(backpressure, 3, 0.001);
  expect(settle(backpressure, 3, 1)).toBeLessThan(900);
});
