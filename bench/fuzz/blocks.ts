import { deepStrictEqual, rejects } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ElementWriter, readElementBlocks, readElements } from '../../lib/engine/storage/element-file';
import { readGroups } from '../../lib/engine/storage/group-reader';
import { ShuffleWriter } from '../../lib/engine/storage/shuffle-writer';
import type { Workspace } from '../../lib/engine/storage/workspace';
import type { FuzzTarget, Random } from './target';

const PIECES = ['a', 'word', '\0', 'é', '東', '😀', '\ud800'];
const NUMBERS = [0, -0, 0.1, NaN, -Infinity, 2 ** 31, -(2 ** 31), 2 ** 53];
const DAMAGES_PER_FILE = 4;

export const blocksTarget: FuzzTarget = {
  name: 'blocks',
  async check(random: Random, folder: string): Promise<void> {
    const values = Array.from({ length: random.below(random.pick([2, 20, 200, 3000])) }, () => anyValue(random, 3));
    await checkElementFile(values, join(folder, 'elements'), random);
    await checkShuffleFile(values, join(folder, 'shuffle'), random);
  },
};

async function checkElementFile(values: readonly unknown[], path: string, random: Random): Promise<void> {
  const writer = new ElementWriter(path, []);
  for (const value of values) writer.add(value);
  writer.finish();
  const inWorker = async (): Promise<unknown> => [...readElements(path, [])];
  const inDriver = async (): Promise<unknown> => {
    const batches: unknown[][] = [];
    for await (const batch of readElementBlocks(path, [])) batches.push(batch);
    return batches.flat();
  };
  await checkReads(path, [inWorker, inDriver], values, random);
}

async function checkShuffleFile(values: readonly unknown[], path: string, random: Random): Promise<void> {
  let spills = 0;
  const workspace: Workspace = {
    coders: [],
    budgetBytes: random.pick([2 ** 16, 2 ** 24]),
    tempPath: () => `${path}.spill-${spills++}`,
  };
  const [partitions, keys] = [random.pick([1, 4, 64]), random.pick([1, 7, 1000])];
  const writer = new ShuffleWriter(path, { partitions, ordinal: false }, workspace);
  const expected: Record<string, unknown[]> = {};
  for (const value of values) {
    const key = `key ${random.below(keys)}`;
    writer.add(key, value);
    (expected[key] ??= []).push(value);
  }
  writer.finish();
  const read = async (): Promise<unknown> => {
    const groups: Record<string, unknown[]> = {};
    const emit = (key: unknown, [group]: Iterable<unknown>[]): undefined => {
      if ((key as string) in groups) throw new Error(`${String(key)} came twice.`);
      groups[key as string] = [...group];
    };
    await readGroups([{ paths: [path] }], { from: 0, to: partitions }, workspace, { emit, checkIn: () => undefined });
    return groups;
  };
  await checkReads(path, [read], expected, random);
}

/** The file gives back what was written, and no damaged form of it can be read to its end. */
async function checkReads(
  path: string,
  reads: readonly (() => Promise<unknown>)[],
  expected: unknown,
  random: Random,
): Promise<void> {
  for (const read of reads) deepStrictEqual(await read(), expected);
  const whole = readFileSync(path);
  for (let count = 0; count < DAMAGES_PER_FILE; count++) {
    const bytes = damage(whole, random);
    if (bytes.equals(whole)) continue;
    writeFileSync(path, bytes);
    for (const read of reads) await rejects(read, { name: 'DataError', message: /is damaged|has format version/ });
  }
}

function damage(bytes: Buffer, random: Random): Buffer {
  // Headers and the index lie at the two ends.
  const nearEnd = random.below(Math.min(bytes.length, 64));
  const at = random.pick([nearEnd, bytes.length - 1 - nearEnd, random.below(bytes.length)]);
  const part = bytes.subarray(at, at + 1 + random.below(random.pick([1, 8, 4096, bytes.length])));
  const replacements: (() => Uint8Array[])[] = [
    (): Uint8Array[] => [],
    (): Uint8Array[] => [part, part],
    (): Uint8Array[] => [Buffer.alloc(part.length, random.pick([0, 0xff]))],
    (): Uint8Array[] => [part.map((byte) => byte ^ (1 << random.below(8)))],
    (): Uint8Array[] => [part.toReversed()],
  ];
  return Buffer.concat([bytes.subarray(0, at), ...random.pick(replacements)(), bytes.subarray(at + part.length)]);
}

function anyValue(random: Random, depth: number): unknown {
  const some = <Item>(make: () => Item): Item[] => Array.from({ length: random.below(4) }, make);
  const inner = (): unknown => anyValue(random, depth - 1);
  const entry = (): [string, unknown] => [random.text(PIECES, 2), inner()];
  const scalars: (() => unknown)[] = [
    (): unknown => random.pick([undefined, null, true, false, ...NUMBERS]),
    (): unknown => random.below(2 ** random.below(32)) - 100,
    (): unknown => BigInt(random.below(2000) - 1000) ** BigInt(random.below(12)),
    (): unknown => random.text(PIECES, 8).repeat(random.oneIn(300) ? 10_000 : 1),
    (): unknown => new Date(random.below(2 ** 31) * 1001),
    (): unknown =>
      random.pick([Uint8Array, Int32Array, Float64Array].map((type) => new type(some(() => random.below(999))))),
  ];
  const nested: (() => unknown)[] = [
    (): unknown => some(inner),
    (): unknown => Object.fromEntries(some(entry)),
    (): unknown => ({ id: inner(), name: inner() }),
    (): unknown => new Map(some(entry)),
    (): unknown => new Set(some(() => random.text(PIECES, 2))),
  ];
  return random.pick(depth > 0 && random.oneIn(2) ? nested : scalars)();
}
