import { inspect } from 'node:util';
import fc from 'fast-check';
import { KeyTable } from '../../../lib/coders/key-table';
import { readGroups } from '../../../lib/engine/storage/group-reader';
import { ShuffleWriter } from '../../../lib/engine/storage/shuffle-writer';
import { anyValue, coders, faultOf } from '../../coders/fixtures';
import { collectGroups, freshPath, openDescriptors, range, workspaceOf, writeShuffle } from './fixtures';

const keyFor = (id) =>
  [id, `k${id}`, ['a long first part', id], { id }, id % 3 ? id + 0.5 : `${id}`.padEnd(300)][id % 5];
const sortedJson = (groups) => groups.map((group) => JSON.stringify(group)).sort();
const all = { from: 0, to: 4 };
const checkIn = () => undefined;

function naiveGroups(inputs, required = []) {
  const groups = new Map();
  inputs.forEach((files, input) => {
    for (const [key, value] of files.flat()) {
      const name = JSON.stringify(key);
      if (!groups.has(name)) groups.set(name, [key, inputs.map(() => [])]);
      groups.get(name)[1][input].push(value);
    }
  });
  return [...groups.values()].filter(([, lists]) => lists.every((list, i) => list.length > 0 || !required[i]));
}

test('grouping equals a naive model, whatever the budget, skew and split into tasks', async () => {
  const file = fc.record({ count: fc.nat(1200), keys: fc.constantFrom(1, 7, 300, 5000), hot: fc.boolean() });
  const job = fc.record({
    files: fc.array(fc.array(file, { maxLength: 3 }), { minLength: 1, maxLength: 3 }),
    partitions: fc.constantFrom(1, 2, 16, 1024),
    budget: fc.constantFrom(1, 20_000, 100_000, 2 ** 24),
    required: fc.array(fc.boolean(), { maxLength: 3 }),
    cut: fc.nat(1024),
  });
  let spills = 0;
  const property = fc.asyncProperty(fc.noBias(job), async ({ files, partitions, budget, required, cut }) => {
    let serial = 0;
    const pairsOf = ({ count, keys, hot }) =>
      range(count).map((i) => [
        keyFor(hot && i % 2 ? 1 : (i * 31) % keys),
        { [`f${(serial >> 8) % 7}`]: serial++, text: 'x'.repeat(i % 500 === 499 ? 9000 : i % 9) },
      ]);
    const data = files.map((input) => input.map(pairsOf));
    const inputs = data.map((input) => ({ paths: input.map((p) => writeShuffle(p, { partitions, budget }).path) }));
    const workspace = workspaceOf(budget);
    const middle = cut % (partitions + 1);
    const low = await collectGroups(inputs, { to: middle, workspace, required });
    const high = await collectGroups(inputs, { from: middle, to: partitions, workspace, required });
    expect(sortedJson([...low, ...high])).toEqual(sortedJson(naiveGroups(data, required)));
    expect(workspace.leftovers()).toEqual([]);
    spills += workspace.spills;
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
  expect(spills).toBeGreaterThan(20);
});

test('any value crosses a shuffle, also through a spill', async () => {
  const values = fc.sample(anyValue, { seed: 2, numRuns: 400 });
  const { path } = writeShuffle(values.entries(), { budget: 1 });
  const workspace = workspaceOf(1);
  const groups = await collectGroups([{ paths: [path] }], { workspace });
  expect(groups.sort(([a], [b]) => a - b).map(([, [[value]]]) => value)).toStrictEqual(values);
  expect(workspace.spills).toBeGreaterThan(0);
});

test('a partition whose keys outgrow the budget is split, and its neighbours are unharmed', async () => {
  const pairs = range(6000).map((i) => [i, i % 2]);
  const inputs = range(8).map(() => ({ paths: [] }));
  inputs[0].paths = range(6).map((i) => writeShuffle(pairs.slice(i * 1000, i * 1000 + 1000)).path);
  const workspace = workspaceOf(400_000);
  const groups = await collectGroups(inputs, { workspace });
  expect(sortedJson(groups)).toEqual(sortedJson(naiveGroups([[pairs], ...range(7).map(() => [])])));
  expect(workspace.spills).toBeGreaterThanOrEqual(4);
  expect(await collectGroups(inputs, { workspace })).toEqual(groups);
});

test('a key from a table meets the same key added directly', async () => {
  const table = new KeyTable(coders);
  const writer = new ShuffleWriter(freshPath(), { partitions: 64, ordinal: false }, workspaceOf());
  for (const key of range(200).map(keyFor)) {
    writer.add(key, 'direct');
    writer.addFromTable(table, table.indexOf(key), 'table');
  }
  const groups = await collectGroups([{ paths: [writer.finish().path] }], { to: 64 });
  expect(sortedJson(groups)).toEqual(sortedJson(range(200).map((i) => [keyFor(i), [['direct', 'table']]])));
});

test.each([1, 2 ** 24])('a key keeps the order of its properties, with a budget of %d', async (budget) => {
  const keys = range(600).map((i) => ({ year: i % 2 && i, genre: [{ z: 1, a: 2 }] }));
  const table = new KeyTable([]);
  const writer = new ShuffleWriter(freshPath(), { partitions: 4, ordinal: false }, workspaceOf());
  for (const key of keys) writer.addFromTable(table, table.indexOf(key), 'some value');
  expect(JSON.stringify(table.keyAt(1))).toBe(JSON.stringify(keys[1]));
  for (const { path } of [writer.finish(), writeShuffle(keys.map((key) => [key, 'some value']))]) {
    const groups = await collectGroups([{ paths: [] }, { paths: [path] }], { workspace: workspaceOf(budget) });
    expect(sortedJson(groups.map(([key]) => key))).toEqual([...new Set(sortedJson(keys))]);
  }
});

test('similar keys spread evenly over the partitions', () => {
  for (const key of [(i) => i * 1024, (i) => `tt${String(i).padStart(7, '0')}`]) {
    const file = writeShuffle(
      range(32_000).map((i) => [key(i), 0]),
      { partitions: 16 },
    );
    expect(file.records).toBe(32_000);
    expect(Math.max(...file.partitionBytes) / Math.min(...file.partitionBytes)).toBeLessThan(1.2);
  }
});

test.each([1, 2 ** 24])('ordinal keys come in ascending order and never spill, with a budget of %d', async (budget) => {
  const pairs = range(9000).map((i) => [[5, 0, 127][i % 3], i]);
  const { path } = writeShuffle(pairs, { partitions: 128, ordinal: true, budget });
  const workspace = workspaceOf(budget);
  const groups = await collectGroups([{ paths: [path] }], { to: 128, workspace });
  expect(groups).toEqual(naiveGroups([[pairs]]).sort(([a], [b]) => a - b));
  expect(workspace.spills).toBe(0);
});

test('a bad key or value leaves the writer as it was', async () => {
  const writer = new ShuffleWriter(freshPath(), { partitions: 4, ordinal: true }, workspaceOf());
  writer.add(1, 'a');
  expect(faultOf(() => writer.add(4, 'b')).message).toContain('from 0 to 3, but got 4');
  faultOf(() => writer.add(Symbol(), 'b'));
  faultOf(() => writer.add(1, { text: 'b', run() {} }));
  writer.add(1, 'c');
  const { path, records } = writer.finish();
  expect([records, await collectGroups([{ paths: [path] }])]).toEqual([2, [[1, [['a', 'c']]]]]);
});

test('values are decoded by their own input, and only for keys that have the required ones', async () => {
  const decode = jest.fn((value) => value * 10);
  const left = writeShuffle(range(50).map((i) => [i, i]));
  const inputs = [{ paths: [left.path], decode }, { paths: [writeShuffle([[7, 'r']]).path] }];
  expect(await collectGroups(inputs, { required: [false, true] })).toEqual([[7, [[70], ['r']]]]);
  expect(decode).toHaveBeenCalledTimes(1);
});

describe.each([
  ['in memory', 2 ** 24],
  ['on disk', 1],
])('a group %s', (_, budget) => {
  const inputs = () => [{ paths: [writeShuffle(range(2000).map((i) => [i % 2, { i }])).path] }];

  test('gives fresh values to overlapping iterations until the promise of emit is done', async () => {
    expect.assertions(4);
    async function emit(key, [group]) {
      const outer = group[Symbol.iterator]();
      outer.next().value.i = 'changed';
      await new Promise(setImmediate);
      expect([...group]).toEqual(range(1000).map((i) => ({ i: i * 2 + key })));
      expect(outer.next().value).toEqual({ i: 2 + key });
    }
    await readGroups(inputs(), all, workspaceOf(budget), { emit, checkIn });
  });

  test('expires after emit, along with its iterators', async () => {
    const kept = [];
    function expectExpired([group, iterator]) {
      expect(faultOf(() => [...group]).hint).toContain('[...values]');
      expect(faultOf(() => iterator.next()).hint).toContain('[...values]');
      expect(inspect(group)).toContain('expired');
    }
    function emit(_key, [group]) {
      kept.forEach(expectExpired);
      kept.push([group, group[Symbol.iterator]()]);
      return undefined;
    }
    await readGroups(inputs(), all, workspaceOf(budget), { emit, checkIn });
    expect(kept).toHaveLength(2);
    kept.forEach(expectExpired);
  });

  test('leaves no file or descriptor behind when emit or checkIn fails', async () => {
    const given = inputs();
    const workspace = workspaceOf(budget);
    const before = openDescriptors();
    const fail = () => Promise.reject(new Error('stop'));
    let calls = 0;
    await expect(readGroups(given, all, workspace, { emit: fail, checkIn })).rejects.toThrow('stop');
    const output = { emit: checkIn, checkIn: () => (++calls === 2 ? fail() : undefined) };
    await expect(readGroups(given, all, workspace, output)).rejects.toThrow('stop');
    expect(workspace.leftovers()).toEqual([]);
    expect(openDescriptors()).toBeLessThanOrEqual(before);
  });
});

test('hundreds of files are read in order with a bounded number of descriptors', async () => {
  const paths = range(400).map((i) => writeShuffle([['key', i]]).path);
  const before = openDescriptors();
  const seen = [];
  const emit = (_key, [group]) => void seen.push([...group], openDescriptors() - before);
  await readGroups([{ paths }], all, workspaceOf(), { emit, checkIn });
  expect(seen[0]).toEqual(range(400));
  expect(seen[1]).toBeLessThanOrEqual(128);
});
