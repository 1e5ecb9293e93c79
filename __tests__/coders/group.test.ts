import { inspect } from 'node:util';
import { settle } from '../../lib/coders/group';
import { groupOf } from './fixtures';

test('settle replaces groups in every kind of container, and copies only what leads to one', () => {
  const untouched = { list: [1] };
  const value = ['k', { a: groupOf([1]), untouched }, new Map([['m', groupOf([2])]]), new Set([groupOf([3])])];
  const settled = settle(value);
  expect(settled).toStrictEqual(['k', { a: [1], untouched }, new Map([['m', [2]]]), new Set([[3]])]);
  expect(settled[1].untouched).toBe(untouched);
  expect(Array.isArray(value[1].a)).toBe(false);
  expect(settle(groupOf([4]))).toEqual([4]);
});

test('settle returns a value without groups itself, even a large or cyclic one', () => {
  const cyclic = { self: {} };
  cyclic.self = cyclic;
  for (const value of [1, null, [{ a: 1 }], cyclic, Array.from({ length: 1000 }, () => ({}))]) {
    expect(settle(value)).toBe(value);
  }
});

test('settle keeps a cycle around a group', () => {
  const value = { inner: { parent: {} }, values: groupOf([1]) };
  value.inner.parent = value;
  const settled = settle(value) as typeof value;
  expect(settled.values).toEqual([1]);
  expect(settled.inner.parent).toBe(settled);
});

test('JSON and inspect show the values of a group', () => {
  expect(JSON.stringify({ values: groupOf([1, 'a']) })).toBe('{"values":[1,"a"]}');
  expect(inspect(groupOf([1, { a: 2 }]))).toBe('[ 1, { a: 2 } ]');
  expect(inspect(groupOf(new Array(500).fill(0)))).toContain('400 more items');
});
