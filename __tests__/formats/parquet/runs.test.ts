import fc from 'fast-check';
import { Runs } from '../../../lib/formats/parquet/reading/encodings';
import { takeArena } from '../../../lib/formats/parquet/reading/kernels';

const arena = takeArena();

function decodeRuns(bytes: Uint8Array, width: number, count: number, step = count) {
  arena.clear();
  const [start, to, runs] = [arena.allocate(bytes.length), arena.allocate(4 * count), new Runs(arena)];
  arena.bytes.set(bytes, start);
  runs.open({ start, end: start + bytes.length }, width);
  for (let done = 0; done < count; done += step) runs.read(to + 4 * done, Math.min(step, count - done));
  return new Uint32Array(arena.bytes.buffer, to, count);
}

const littleEndian = (value: bigint, length: number) =>
  Array.from({ length }, (_, at) => Number((value >> BigInt(8 * at)) & 255n));

test('packed and repeated runs decode at every width, in batches of any size', () => {
  const cases = fc.integer({ min: 1, max: 32 }).chain((width) => {
    const value = fc.bigInt(0n, 2n ** BigInt(width) - 1n);
    return fc.tuple(fc.constant(width), fc.array(value, { minLength: 24, maxLength: 24 }), value, fc.nat(176));
  });
  const property = fc.property(cases, fc.integer({ min: 1, max: 40 }), ([width, values, repeated, count], step) => {
    const bits = values.reduceRight((all, value) => (all << BigInt(width)) | value);
    const packed = [7, ...littleEndian(bits, 3 * width)];
    const bytes = Uint8Array.from([...packed, 0x80, 2, ...littleEndian(repeated, Math.ceil(width / 8)), ...packed]);
    const expected = [...values, ...Array(128).fill(repeated), ...values].slice(0, count).map(Number);
    expect([...decodeRuns(bytes, width, count, step)]).toEqual(expected);
  });
  fc.assert(property, { seed: 6, numRuns: 500 });
});

test('a run that claims billions of values fills only its page, and one that is cut short is an error', () => {
  expect([...decodeRuns(Uint8Array.of(0xfe, 0xff, 0xff, 0xff, 0x0f, 5), 3, 2)]).toEqual([5, 5]);
  for (const bytes of [[], [0x80], [3, 0], [2, 1]]) {
    expect(() => decodeRuns(Uint8Array.from(bytes), 3, 8)).toThrow('ends before its values');
  }
});
