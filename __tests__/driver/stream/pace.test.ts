import { Pace } from '../../../lib/driver/stream/pace';

/** The time of a round after many, each of which costs `fixedMs` and `eachMs` for a record. */
function settle(pace: Pace, fixedMs: number, eachMs: number, available = Infinity): number {
  let roundMs = 0;
  for (let round = 0; round < 60; round++) {
    const records = Math.min(available, pace.limit.records);
    pace.adjust((roundMs = fixedMs + records * eachMs), records);
  }
  return roundMs;
}

test.each([0.001, 1, 100])('with elements of %d ms, rounds settle at some hundreds of ms', (eachMs) => {
  const roundMs = settle(new Pace(), 3, eachMs);
  expect(roundMs).toBeGreaterThan(200);
  expect(roundMs).toBeLessThan(900);
});

test('rounds with a high cost of their own grow until that is spread', () => {
  expect(settle(new Pace(), 1000, 0.01)).toBeGreaterThan(1900);
});

test('a trickle does not raise the limit past what its cost shows to be safe', () => {
  const pace = new Pace();
  settle(pace, 2, 2, 3);
  expect(pace.limit.records * 2).toBeLessThan(500);
});

test('the limit falls when elements become costly', () => {
  const pace = new Pace();
  settle(pace, 3, 0.001);
  expect(settle(pace, 3, 1)).toBeLessThan(900);
});
