import fc from 'fast-check';
import { decodeRuns } from '../../../lib/formats/parquet/reading/runs';

const littleEndian = (value: bigint, length: number) =>
  Array.from({ length }, (_, at) => Number((value >> BigInt(8 * at)) & 255n));

test('packed and repeated runs decode at every width', () => {
  const cases = fc.integer({ min: 1, max: 32 }).chain((width) => {
    const value = fc.bigInt(0n, 2n ** BigInt(width) - 1n);
    return fc.tuple(fc.constant(width), fc.array(value, { minLength: 8, maxLength: 8 }), value, fc.nat(144));
  });
  const property = fc.property(cases, ([width, eight, repeated, count]) => {
    const bits = eight.reduceRight((all, value) => (all << BigInt(width)) | value);
    const packed = [3, ...littleEndian(bits, width)];
    const bytes = Uint8Array.from([...packed, 0x80, 2, ...littleEndian(repeated, Math.ceil(width / 8)), ...packed]);
    const expected = [...eight, ...Array(128).fill(repeated), ...eight].slice(0, count).map(Number);
    expect([...decodeRuns(bytes, width, new Uint32Array(count))]).toEqual(expected);
  });
  fc.assert(property, { seed: 6, numRuns: 500 });
});

test('a run that claims billions of values fills only its page, and one that is cut short is an error', () => {
  expect([...decodeRuns(Uint8Array.of(0xfe, 0xff, 0xff, 0xff, 0x0f, 5), 3, new Uint8Array(2))]).toEqual([5, 5]);
  for (const bytes of [[], [0x80], [3, 0], [2, 1]]) {
    expect(() => decodeRuns(Uint8Array.from(bytes), 3, new Uint8Array(8))).toThrow('ends before its values');
  }
});
