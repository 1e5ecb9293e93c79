import { runInNewContext } from 'node:vm';
import { hashKey, keyDigest } from '../../lib/coders/key-encoder';
import { KeyTable } from '../../lib/coders/key-table';
import { anyString, anyValue, coders, faultOf, groupOf, Money } from './fixtures';
import fc from 'fast-check';

const otherNaN = new Float64Array(BigUint64Array.of(0xfff8000000000123n).buffer);

/** The keys in a row are equal, and differ from those of every other row. */
const classes = [
  [0, -0],
  [NaN, otherNaN[0]],
  [1],
  ['1'],
  [1n],
  [true],
  [Object(1), Object(1)],
  [-1],
  [2 ** 32 - 1],
  [''],
  ['\0'],
  ['\0\0'],
  ['\u0100'],
  ['\ud800'],
  ['\ud801'],
  ['\ufffd'],
  ['abc', '語abc'.slice(1)],
  ['x'.repeat(50), `語${'x'.repeat(50)}`.slice(1)],
  [null],
  [undefined],
  [[]],
  [{}],
  [{ a: undefined }],
  [['a', 'b'], groupOf(['a', 'b'])],
  [['ab', '']],
  [[undefined], new Array(1)],
  [
    { a: 0, b: [2] },
    { b: [2], a: -0 },
    Object.assign(Object.create(null), { b: [2], a: 0 }),
    runInNewContext('({ b: [2], a: 0 })'),
  ],
  [new Date(1), new Date(1)],
  [new Date(NaN), new Date('never')],
  [new Set([1, { a: 1 }]), new Set([{ a: 1 }, 1])],
  [new Map(Object.entries({ a: 1, b: 2 })), new Map(Object.entries({ b: 2, a: 1 }))],
  [new Map(Object.entries({ a: 2, b: 1 }))],
  [Uint8Array.of(1), Uint8Array.of(0, 1).subarray(1)],
  [Int8Array.of(1)],
  [Float64Array.of(0), Float64Array.of(-0)],
  [Float64Array.of(NaN), otherNaN],
  [/a/g, /a/g],
  [/a/],
  [new Money({ a: 1, b: 2 }), new Money({ b: 2, a: 1 })],
  [{ amount: { a: 1, b: 2 } }],
];

test('keys are equal exactly when their values are', () => {
  const table = new KeyTable(coders);
  classes.forEach((keys, index) => {
    expect(table.find(keys[0])).toBe(-1);
    expect(keys.map((key) => table.indexOf(key))).toEqual(keys.map(() => index));
    expect(new Set(keys.map((key) => hashKey(key, 7, coders))).size).toBe(1);
  });
  expect(new Set(classes.flat().map((key) => keyDigest(key, coders))).size).toBe(classes.length);
});

test('a table numbers keys as a Map of their digests does, and gives back equal keys', () => {
  const keys = fc.array(fc.oneof(anyString, fc.integer(), fc.nat(100), anyValue), { maxLength: 60, size: 'max' });
  const property = fc.property(keys, (list) => {
    const table = new KeyTable(coders);
    const model = new Map();
    for (const key of [...list, ...list]) {
      const digest = keyDigest(key, coders);
      expect(table.find(key)).toBe(model.get(digest) ?? -1);
      if (!model.has(digest)) model.set(digest, model.size);
      expect(table.indexOf(key)).toBe(model.get(digest));
    }
    expect(Array.from({ length: table.size }, (_, i) => keyDigest(table.keyAt(i), coders))).toEqual([...model.keys()]);
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
});

test('a key comes back with its value and class', () => {
  const table = new KeyTable(coders);
  const key = { z: [new Money(2n), new Date(3)], a: new Map([[1.5, new Set(['é', '語'])]]), b: Buffer.of(1) };
  expect(table.keyAt(table.indexOf(key))).toStrictEqual(key);
});

test('a table keeps its numbers as it grows, and gives up its memory when cleared', () => {
  const table = new KeyTable([]);
  const empty = table.bytes;
  const keys = Array.from({ length: 150_000 }, (_, i) => [i, `k${i}`, `a much longer key ${i}`, [i, 'x']][i % 4]);
  keys.forEach((key) => table.indexOf(key));
  expect(keys.filter((key, i) => table.find(key) !== i)).toEqual([]);
  expect(table.bytes).toBeGreaterThan(keys.length * 16);
  table.clear();
  expect([table.size, table.bytes, table.find(keys[1]), table.indexOf(keys[5])]).toEqual([0, empty, -1, 0]);
});

test('a key that cannot be encoded is a fault, and leaves the table as it was', () => {
  const table = new KeyTable([]);
  const cyclic = [];
  cyclic.push(cyclic);
  expect(faultOf(() => table.indexOf({ price: new Money(1) })).message).toContain('key.price is an instance of Money');
  expect(faultOf(() => table.indexOf(cyclic)).message).toContain('contains itself');
  expect(faultOf(() => table.indexOf(new Error('a'))).message).toContain('cannot be part of a key');
  expect(table.indexOf(['a'])).toBe(0);
});

test('every bit of a hash is even over similar keys, and unrelated between seeds', () => {
  const keys = Array.from({ length: 10_000 }, (_, i) => (i % 2 ? i : `user${i}`));
  const first = keys.map((key) => hashKey(key, 0, []));
  const changed = keys.map((key, i) => hashKey(key, 1, []) ^ first[i]);
  for (let bit = 0; bit < 32; bit++) {
    for (const hashes of [first, changed]) {
      expect(Math.abs(hashes.filter((hash) => (hash >>> bit) & 1).length - 5000)).toBeLessThan(250);
    }
  }
  expect(Math.min(...first)).toBeGreaterThanOrEqual(0);
});
