import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { pipeline } from '../../../lib';
import { KeyFilter, KeyHashes } from '../../../lib/engine/storage/key-filter';
import { Project } from '../../package/project';

const range = (length: number) => Array.from({ length }, (_, n) => n);

function saved(hashes: number[]): string {
  const path = new Project().path('keys');
  const collected = new KeyHashes();
  hashes.forEach((hash) => collected.add(hash));
  return collected.save(path) ? path : '';
}

test('a filter never rules out a key that is in one of its files', () => {
  const files = fc.array(fc.array(fc.integer(), { maxLength: 3000, size: 'max' }), { maxLength: 3 });
  const property = fc.property(files, (lists) => {
    const filter = KeyFilter.load(lists.map(saved), lists.flat().length)!;
    expect(lists.flat().filter((hash) => filter.rulesOut(hash))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test('too many keys, and a damaged or missing file, give no filter', () => {
  expect(saved(range(300_000))).toBe('');
  const path = saved([1, 2, 3]);
  expect(KeyFilter.load([path, `${path}-gone`], 3)).toBeUndefined();
  writeFileSync(path, readFileSync(path).subarray(0, 12));
  expect(KeyFilter.load([path], 3)).toBeUndefined();
});

describe('a join whose one side is shuffled first', () => {
  async function run(optimize: boolean, kind: 'join' | 'rightJoin', odd?: unknown) {
    const project = new Project();
    let shuffledBytes = 0;
    const job = pipeline((p) => {
      const few = p.create(range(10)).keyBy((n) => n * 100);
      // The side input makes this side wait for the other.
      const many = p
        .impulse()
        .flatMap(() => range(2000), { sides: { first: few.count().asSingleton() } })
        .map((n) => [n, n === 1999 && odd ? { odd } : { text: 'x'.repeat(100) }]);
      return { keys: (few[kind](many) as any).keys().sortBy() };
    });
    const onProgress = () => {
      const [folder] = readdirSync(project.folder);
      const sizes = readdirSync(project.path(folder)).map((name) => statSync(project.path(folder, name)).size);
      shuffledBytes = Math.max(shuffledBytes, ...sizes);
    };
    const { outputs } = await job.run({}, { runner: 'direct', optimize, tempDir: project.folder, onProgress });
    return { keys: outputs.keys, shuffledBytes };
  }

  test('shuffles little of the other side, for the same result', async () => {
    const [on, off] = [await run(true, 'join'), await run(false, 'join')];
    expect(on.keys).toEqual(range(10).map((n) => n * 100));
    expect(off.keys).toEqual(on.keys);
    expect(on.shuffledBytes).toBeLessThan(off.shuffledBytes / 5);
  });

  test('keeps the rows that an outer join needs', async () => {
    expect((await run(true, 'rightJoin')).keys).toEqual(range(2000));
  });

  test('still reports a value that cannot be encoded', async () => {
    await expect(run(true, 'join', new URL('file:///'))).rejects.toThrow(/URL/);
  });
});
