import { openView } from '../../../lib/engine/views/open-view';
import { faultOf, Money } from '../../coders/fixtures';
import { range, workspaceOf, writeElements } from '../storage/fixtures';

function open(form, elements, { budget = 2 ** 24, ...view } = {}): ReturnType<typeof JSON.parse> {
  const half = elements.length >> 1;
  const files = [elements.slice(0, half), [], elements.slice(half)].map(writeElements);
  return openView({ form, ...view }, files, workspaceOf(budget));
}

test('a singleton is its one value, or a frozen copy of the fallback', () => {
  const fallback = { value: { rate: 1 } };
  expect(open('singleton', [undefined], { fallback })).toBeUndefined();
  expect(open('singleton', [], { fallback })).toEqual({ rate: 1 });
  expect([open('singleton', [], { fallback }), fallback.value].map(Object.isFrozen)).toEqual([true, false]);
});

test('a singleton with no or several values is a fault that gives the count', () => {
  expect(faultOf(() => open('singleton', [])).message).toContain('has none');
  expect(faultOf(() => open('singleton', [1, 2, 3], { fallback: { value: 0 } })).message).toContain('has 3');
});

test('a list has the elements of all files in order', () => {
  expect(open('list', range(5), { decode: (n) => n * 2 })).toStrictEqual([0, 2, 4, 6, 8]);
});

test('an iterable can be read again, and need not fit the budget', () => {
  const view = open('iterable', range(20_000), { budget: 100 });
  expect([[...view], [...view]]).toEqual([range(20_000), range(20_000)]);
});

test('a set compares by value and drops repeats', () => {
  const set = open('set', [{ a: 1, b: 2 }, 1, { b: 2, a: 1 }, '1']);
  expect([set.size, set.has({ b: 2, a: 1 }), set.has(1), set.has(1n)]).toEqual([3, true, true, false]);
  expect([...set]).toEqual([{ a: 1, b: 2 }, 1, '1']);
  const visited = [];
  set.forEach((value, key) => visited.push([key, value]));
  expect(visited).toEqual([...set.entries()]);
});

test('a map finds every kind of key by value', () => {
  const keys = ['a', '', 'x'.repeat(127), 'x'.repeat(200), '語', 5, -70, 1.5, NaN, 5n, null, ['a', 1], new Money(1)];
  const entries = keys.map((key, i) => [key, { i }]);
  const map = open('map', [...entries, [-0, 'zero'], [{ b: 1, a: 2 }, undefined]]);
  expect(keys.map((key) => map.get(key))).toEqual(entries.map(([, value]) => value));
  expect([map.get(0), map.has({ a: 2, b: 1 }), map.has('b'), map.get('b')]).toEqual(['zero', true, false, undefined]);
  expect([...map].slice(0, keys.length)).toStrictEqual(entries);
  const visited = [];
  map.forEach((value, key) => visited.push([key, value]));
  expect(visited).toEqual([...map.keys()].map((key, i) => [key, [...map.values()][i]]));
});

test('a map decodes its elements before it takes their keys', () => {
  const map = open('map', ['a=1', 'b=2'], { decode: (text) => text.split('=') });
  expect([map.size, map.get('b')]).toEqual([2, '2']);
});

test('a map with more values than its cache holds still gives the right ones', () => {
  const map = open(
    'map',
    range(70_000).map((i) => [`k${i}`, [i]]),
    { budget: 4e6 },
  );
  expect([...range(70_000), ...range(5000)].filter((i) => map.get(`k${i}`)[0] !== i)).toEqual([]);
});

test('a map with a repeated key, or without pairs, is a fault that shows it', () => {
  const pairs = [{ a: 1, b: 2 }, 'x', { b: 2, a: 1 }].map((key) => [key, 0]);
  expect(faultOf(() => open('map', pairs)).message).toContain('the key { b: 2, a: 1 }');
  expect(faultOf(() => open('map', ['ab'])).message).toContain("pairs, but got 'ab'");
});

test("a multimap gives a key's values in order, and none for an absent key", () => {
  const map = open(
    'multiMap',
    range(7).map((i) => [[i % 2], i]),
  );
  expect([map.size, map.get([0]), map.get([1])]).toEqual([2, [0, 2, 4, 6], [1, 3, 5]]);
  expect([map.get([2]), map.has([2])]).toEqual([[], false]);
});

test.each([
  ['singleton', (view) => view[1]],
  ['list', (view) => view[0][1]],
  ['iterable', (view) => [...view][0][1]],
  ['set', (view) => [...view][0][1]],
  ['map', (view) => view.get('k')],
  ['multiMap', (view) => view.get('k')[0]],
])('nothing that a %s hands out can be changed', (form, pick) => {
  const stored = { list: [{ n: 1 }], map: new Map([['a', { n: 1 }]]), set: new Set([1]), date: new Date(0) };
  const view = open(form, [['k', stored]]);
  const value = pick(view);
  expect(Object.isFrozen(view)).toBe(true);
  expect(() => value.list.push(1)).toThrow();
  expect(() => value.list[0].n++).toThrow();
  expect(() => value.map.get('a').n++).toThrow();
  expect(() => value.map.clear()).toThrow('read-only');
  expect(() => value.set.add(2)).toThrow('read-only');
  expect(() => value.date.setFullYear(2000)).toThrow('read-only');
  expect(pick(view)).toStrictEqual(stored);
});

test.each(['list', 'set', 'map', 'multiMap'])('a %s past the budget is a fault with the alternatives', (form) => {
  const pairs = range(5000).map((i) => [i, 'some text']);
  const fault = faultOf(() => open(form, pairs, { budget: 102_400 }));
  expect(fault.message).toMatch(/its 5000 elements need about [\d.]+ [KM]iB, and a worker has 100 KiB/);
  expect(fault.hint).toMatch(/asIterable.*join.*--memory/);
});
