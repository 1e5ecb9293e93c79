import { existsSync, statSync } from 'node:fs';
import fc from 'fast-check';
import { ElementWriter, readElementBlocks, readElements } from '../../../lib/engine/storage/element-file';
import { anyValue, coders, faultOf } from '../../coders/fixtures';
import { freshPath, openDescriptors, range, writeElements } from './fixtures';

async function batchesOf(path) {
  const batches = [];
  for await (const batch of readElementBlocks(path, coders)) batches.push(batch);
  return batches;
}

test('any elements come back in order, by either reader', async () => {
  const property = fc.asyncProperty(fc.array(anyValue), async (elements) => {
    const file = writeElements(elements);
    expect(file).toEqual({ path: file.path, bytes: statSync(file.path).size, records: elements.length });
    expect([...readElements(file.path, coders)]).toStrictEqual(elements);
    expect((await batchesOf(file.path)).flat()).toStrictEqual(elements);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('new shapes in later blocks, more shapes than a table holds and huge elements all survive', async () => {
  const elements = range(30_000).map((i) => ({ [`f${Math.floor(i / 100)}`]: 'x'.repeat(i % 9000 ? i % 20 : 1e6) }));
  const { path } = writeElements(elements);
  expect(JSON.stringify([...readElements(path, [])]) === JSON.stringify(elements)).toBe(true);
  const sizes = (await batchesOf(path)).map((batch) => batch.length);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(2048);
  expect(sizes.reduce((a, b) => a + b)).toBe(elements.length);
});

test('an element that cannot be encoded leaves the writer as it was', () => {
  const writer = new ElementWriter(freshPath(), []);
  const shared = {};
  writer.add({ a: 1 });
  faultOf(() => writer.add({ shared, again: shared, text: 'x'.repeat(500), run() {} }));
  writer.add([shared]);
  const file = writer.finish();
  expect([file.records, ...readElements(file.path, [])]).toEqual([2, { a: 1 }, [{}]]);
});

test('abandoned readers hold no descriptors', async () => {
  const { path } = writeElements(range(100_000));
  const before = openDescriptors();
  for (let i = 0; i < 20; i++) {
    readElements(path, []).next();
    await readElementBlocks(path, [])[Symbol.asyncIterator]().next();
  }
  expect(openDescriptors()).toBeLessThanOrEqual(before);
});

test('a file is private, and aborting removes it', () => {
  const path = freshPath();
  const writer = new ElementWriter(path, []);
  writer.add('x'.repeat(1e6));
  expect(statSync(path).mode & 0o777).toBe(0o600);
  writer.abort();
  expect(existsSync(path)).toBe(false);
});
