import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { pack, unpack } from '../../../lib/runners/beam/parcels';
import { splitPoint } from '../../../lib/runners/beam/worker/bundle';
import { Shelves } from '../../../lib/runners/beam/worker/shelves';
import { decodeElements, encodeElement } from '../../../lib/runners/beam/worker/wire';

const SEEDED = { seed: 18, numRuns: 100 };
const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array));

describe('elements', () => {
  const coder = (name: string, ...componentCoderIds: string[]) => ({
    spec: { urn: `beam:coder:${name}:v1`, payload: new Uint8Array() },
    componentCoderIds,
  });
  const coders = {
    bytes: coder('bytes'),
    prefixed: coder('length_prefix', 'bytes'),
    pair: coder('kv', 'prefixed', 'bytes'),
    prefixedPair: coder('length_prefix', 'pair'),
    windowed: coder('windowed_value', 'prefixedPair'),
    bare: coder('param_windowed_value', 'pair'),
    values: coder('iterable', 'bytes'),
    group: coder('kv', 'bytes', 'values'),
    windowedGroup: coder('windowed_value', 'group'),
    rows: coder('row'),
  };
  const decode = (id: string, hex: string) =>
    [...decodeElements(coders, id, Buffer.from(hex.replaceAll(' ', ''), 'hex'))].map(({ key, values }) => [
      key,
      ...values.map(String),
    ]);

  test('come back as they went, however the engine wraps their coder', () => {
    const elements = fc.array(fc.tuple(fc.string({ unit: 'grapheme' }), bytes));
    const property = fc.property(elements, fc.constantFrom('pair', 'windowed', 'bare'), (given, id) => {
      const encoded = Buffer.concat(given.flatMap(([key, value]) => encodeElement(coders, id, key, value)));
      expect([...decodeElements(coders, id, encoded)].map(({ key, values }) => [key, ...values])).toEqual(given);
    });
    fc.assert(property, SEEDED);
  });

  test('of a group are read whether or not their number is known, and after any pane', () => {
    const stamp = '8000000000000000 00000001';
    expect(decode('windowedGroup', `${stamp} 0f 016b 00000002 0161 0162`)).toEqual([['k', 'a', 'b']]);
    expect(decode('windowedGroup', `${stamp} 25 8101 02 016b ffffffff 01 0161 02 0162 0163 00`)).toEqual([
      ['k', 'a', 'b', 'c'],
    ]);
  });

  test('that are cut short, or in another coder, are refused', () => {
    expect(() => decode('pair', '016b 0261')).toThrow('cut short');
    expect(() => decode('rows', '00')).toThrow('beam:coder:row:v1');
  });
});

test('parcels keep their bytes, and infinite times', () => {
  const time = fc.oneof(fc.integer(), fc.constantFrom(Infinity, -Infinity));
  const property = fc.property(fc.array(fc.record({ header: fc.array(time), bytes })), (parcels) => {
    expect(unpack(Buffer.concat(parcels.map(({ header, bytes }) => pack(header, bytes))))).toEqual(parcels);
  });
  fc.assert(property, SEEDED);
});

describe('a bundle', () => {
  const desired = (fractionOfRemainder: number, count: number, allowed: number[] = []) => ({
    fractionOfRemainder,
    estimatedInputElements: BigInt(count),
    allowedSplitPoints: allowed.map(BigInt),
  });

  test('keeps the share of its unstarted tasks that the engine asks for', () => {
    expect(splitPoint({ index: 1, stop: Infinity }, desired(0.5, 10))).toBe(6);
    expect(splitPoint({ index: 1, stop: 6 }, desired(0.5, 10))).toBe(4);
    expect(splitPoint({ index: 1, stop: Infinity }, desired(0.5, 10, [1, 3, 8]))).toBe(8);
    expect(splitPoint({ index: 9, stop: Infinity }, desired(0, 10))).toBeUndefined();
  });

  test('never gives back a task that has started, or one that it gave back before', () => {
    const small = fc.nat(12);
    const fraction = fc.double({ min: 0, max: 1, noNaN: true });
    const property = fc.property(
      small,
      small,
      small,
      fraction,
      fc.array(small),
      (started, left, count, share, allowed) => {
        const point = splitPoint({ index: started - 1, stop: started + left }, desired(share, count, allowed));
        fc.pre(point !== undefined);
        return (
          point! >= Math.max(1, started) &&
          point! < started + left &&
          (allowed.length === 0 || allowed.includes(point!))
        );
      },
    );
    fc.assert(property, SEEDED);
  });
});

test("every file that is kept can be had from the engine's state on another machine, and little else stays there", async () => {
  const steps = fc.array(
    fc.record({ added: fc.array(bytes, { maxLength: 30, size: 'max' }), keepsEvery: fc.integer({ min: 1, max: 4 }) }),
  );
  const property = fc.asyncProperty(steps, async (script) => {
    const root = mkdtempSync(join(tmpdir(), 'millrace-shelves-'));
    const state = new Map<string, Buffer[]>();
    const bags = (id: string) => ({
      read: async () => state.get(id) ?? [],
      append: async (values: readonly Buffer[]) => void state.set(id, [...(state.get(id) ?? []), ...values]),
      clear: async () => void state.delete(id),
    });
    let kept: [string, Buffer][] = [];
    for (const [step, { added, keepsEvery }] of script.entries()) {
      const folder = join(root, String(step));
      const shelves = await Shelves.open(bags, folder);
      for (const [name] of kept) await shelves.fetch(name, () => Promise.reject(new Error(`${name} is lost`)));
      expect(kept.map(([name]) => [name, readFileSync(join(folder, name))])).toEqual(kept);
      const fresh = added.map((content, at): [string, Buffer] => [`${step}-${at}`, content]);
      for (const [name, content] of fresh) writeFileSync(join(folder, name), content);
      kept = kept.filter((_, at) => at % keepsEvery === 0);
      await shelves.update(
        fresh.map(([name]) => name),
        kept.map(([name]) => name),
      );
      kept.push(...fresh);
      const shelved = [...state].flatMap(([id, values]) => (id === 'index' ? [] : unpack(Buffer.concat(values))));
      const sizeOf = (files: Buffer[]) => files.reduce((sum, { length }) => sum + length + 1, 0);
      expect(sizeOf(shelved.map(({ bytes }) => bytes))).toBeLessThanOrEqual(3 * sizeOf(kept.map(([, bytes]) => bytes)));
    }
    await (await Shelves.open(bags, root)).update([], []);
    rmSync(root, { recursive: true });
    expect([...state.keys()].filter((id) => id !== 'index')).toEqual([]);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 15 });
});
