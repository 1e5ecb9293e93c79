import { estimateBytes } from '../../lib/coders/estimate';

const texts = Array.from({ length: 1000 }, (_, i) => String(i).padEnd(1000));

test.each([
  ['a string', texts.join('')],
  ['an array', texts],
  ['a Set', new Set(texts)],
  ['a Map', new Map(texts.entries())],
  ['a dictionary', { ...texts }],
  ['a typed array', { sketch: new Float64Array(125_000) }],
])('%s that holds a megabyte is estimated at one to two', (_, value) => {
  expect(estimateBytes(value)).toBeGreaterThan(1e6);
  expect(estimateBytes(value)).toBeLessThan(2e6);
});

test('a cycle is counted once', () => {
  const cyclic = { text: texts[0], self: {} };
  cyclic.self = cyclic;
  expect(estimateBytes(cyclic)).toBeLessThan(2000);
});
