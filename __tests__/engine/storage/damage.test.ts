import fs from 'node:fs';
import fc from 'fast-check';
import { ElementWriter, readElementBlocks, readElements } from '../../../lib/engine/storage/element-file';
import { faultOf } from '../../coders/fixtures';
import { collectGroups, freshPath, range, writeElements, writeShuffle } from './fixtures';

const pairs = (count) => range(count).map((i) => [`key ${i % 5}`, { id: i, name: 'abc' }]);

async function drain(path) {
  for await (const batch of readElementBlocks(path, [])) expect(batch.length).toBeGreaterThan(0);
}

describe.each([
  ['an element file', writeElements, async (path) => [...readElements(path, [])]],
  ['an element file read in batches', writeElements, drain],
  ['a shuffle file', writeShuffle, (path) => collectGroups([{ paths: [path] }])],
])('%s', (_, write, read) => {
  const path = freshPath();

  async function expectFault(bytes, message = /is damaged|has format version/) {
    fs.writeFileSync(path, bytes);
    await expect(read(path)).rejects.toMatchObject({ name: 'DataError', message: expect.stringMatching(message) });
  }

  test('is a fault with any one byte changed, or cut at any length', async () => {
    const bytes = fs.readFileSync(write(pairs(4)).path);
    for (let at = 0; at < bytes.length; at++) {
      await expectFault(bytes.map((byte, i) => (i === at ? byte ^ (1 << (at % 8)) : byte)));
      await expectFault(bytes.subarray(0, at));
    }
  });

  test('is a fault with a range zeroed, removed or repeated', async () => {
    const bytes = fs.readFileSync(write(pairs(8000)).path);
    const damage = fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 70_000 }), fc.nat(2));
    const property = fc.asyncProperty(fc.noBias(damage), async ([at, length, kind]) => {
      const part = bytes.subarray(at, at + length);
      const replacement = [[Buffer.alloc(part.length)], [], [part, part]][kind];
      await expectFault(Buffer.concat([bytes.subarray(0, at), ...replacement, bytes.subarray(at + length)]));
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test('of another format version says so', async () => {
    const bytes = fs.readFileSync(write(pairs(1)).path);
    bytes.writeUInt32LE(99, 4);
    await expectFault(bytes, /has format version 99/);
  });

  test('that is missing is a fault that names it', async () => {
    const missing = freshPath();
    await expect(read(missing)).rejects.toMatchObject({ name: 'DataError', message: expect.stringContaining(missing) });
  });
});

test('an element file that lacks a whole block is a fault', () => {
  const { path } = writeElements(pairs(8000));
  const bytes = fs.readFileSync(path);
  fs.writeFileSync(path, Buffer.concat([bytes.subarray(0, 8), bytes.subarray(8 + bytes.readUInt32LE(12))]));
  expect(faultOf(() => readElements(path, []).next()).message).toContain('out of place');
});

test('a full disk is a clear fault, and the file cannot be finished afterwards', () => {
  const writer = new ElementWriter(freshPath(), []);
  const write = jest.spyOn(fs, 'writeSync').mockImplementationOnce(() => {
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC', errno: -28 });
  });
  const fault = faultOf(() => writer.add('x'.repeat(1e6)));
  write.mockRestore();
  expect(fault.message).toContain('the disk is full');
  expect(fault.hint).toContain('--temp-dir');
  expect(faultOf(() => writer.finish())).toBe(fault);
  writer.abort();
});
