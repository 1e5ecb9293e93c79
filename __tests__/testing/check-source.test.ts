import { defineSource, text } from '../../lib';
import { checkSource } from '../../lib/testing';
import { Project } from '../package/project';

const between = (from: number, to: number) => Array.from({ length: to - from }, (_, n) => from + n);

function numbers(cut: (index: number, count: number) => number[], read = between, released = () => {}) {
  return defineSource({
    name: 'numbers',
    split({ desiredSplits, cleanUp }) {
      cleanUp(released);
      return between(0, desiredSplits).map((index) => ({ restriction: cut(index, desiredSplits) }));
    },
    read: ([from, to]) => read(from, to),
  });
}

const evenly = (index: number, count: number) => [index, index + 1].map((at) => Math.floor((at * 10) / count));

test('a sound source passes, and is cleaned up after each splitting', async () => {
  const released = jest.fn();
  expect(await checkSource(numbers(evenly, between, released))).toEqual({ elements: between(0, 10), rejected: [] });
  expect(released).toHaveBeenCalledTimes(5);
});

test('a file source passes', async () => {
  const path = new Project({ 'a.txt': 'a\nb\nc\n' }).path('a.txt');
  expect((await checkSource(text(path))).elements).toEqual(['a', 'b', 'c']);
});

test('a remainder that is dropped is found', async () => {
  const source = numbers((index, count) => [index, index + 1].map((at) => at * Math.floor(10 / count)));
  await expect(checkSource(source)).rejects.toThrow(/desiredSplits 3.*\n.*\nMissing:\n {2}9/);
});

test('splits that overlap are found', async () => {
  await expect(checkSource(numbers(evenly, (from, to) => between(from, to + 1)))).rejects.toThrow('Unexpected:\n  5');
});

test('a split that changes when it is read again is found', async () => {
  const queue = between(0, 10);
  const source = numbers(evenly, (from, to) => queue.splice(0, to - from));
  await expect(checkSource(source)).rejects.toThrow('Split 1 of 1 yields something else');
});

test('a source that always differs from what is expected is found', async () => {
  await expect(checkSource(numbers(evenly), { expected: between(0, 11) })).rejects.toThrow('what was expected');
});

test('an empty source passes only if that is expected', async () => {
  const empty = numbers(() => [0, 0]);
  await expect(checkSource(empty)).rejects.toThrow('nothing was checked');
  expect((await checkSource(empty, { expected: [] })).elements).toEqual([]);
});
