import fc from 'fast-check';
import { nativeImport } from '../../../lib/base/native-import';
import { ByteWriter } from '../../../lib/coders/byte-writer';
import { unscale } from '../../../lib/formats/parquet/decimals';
import { ROW_GROUP, type RowGroup } from '../../../lib/formats/parquet/metadata';
import { unpack } from '../../../lib/formats/parquet/reading/pages';
import { CutShort, encodeThrift, ThriftReader } from '../../../lib/formats/parquet/thrift';
import { contentsOf } from '../../../lib/formats/parquet/writing/chunk';
import { writeRuns, writeSnappy } from '../../../lib/formats/parquet/writing/encodings';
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

function written(write: (to: ByteWriter) => void) {
  const to = new ByteWriter();
  write(to);
  return contentsOf(to);
}

test('runs of any width read back as they were written', () => {
  const runs = fc.array(fc.tuple(fc.nat(2 ** 24 - 1), fc.constantFrom(1, 1, 2, 7, 8, 9, 200)), {
    minLength: 1,
    maxLength: 40,
  });
  const property = fc.property(fc.integer({ min: 1, max: 24 }), runs, (width, parts) => {
    const numbers = parts.flatMap(([value, length]) => Array(length).fill(value % 2 ** width));
    const bytes = written((to) => writeRuns(to, Int32Array.from(numbers), width));
    expect(decodeRuns(bytes, width, numbers.length).join()).toBe(numbers.join());
  });
  fc.assert(property, { seed: 6, numRuns: 500 });
});

describe('Snappy and LZ4', () => {
  /** Noise, runs, and repeats of what came before, near and far. */
  const inputs = fc
    .array(
      fc.tuple(
        fc.uint8Array({ minLength: 1, maxLength: 90, size: 'max' }),
        fc.constantFrom(1, 1, 2, 30, 900),
        fc.nat(),
      ),
    )
    .map((parts) => {
      let bytes = Buffer.alloc(0);
      for (const [part, times, at] of parts) {
        const earlier = bytes.subarray(at % (bytes.length + 1)).subarray(0, at % 150);
        bytes = Buffer.concat([bytes, Buffer.alloc(part.length * times, part), earlier]);
      }
      return bytes;
    });

  /** Fails if a decoder writes outside its region. */
  function unpacked(codec: 'SNAPPY' | 'LZ4' | 'LZ4_RAW', bytes: Uint8Array, size: number) {
    arena.clear();
    const [start, to, after] = [bytes.length, size, 64].map((length) => arena.allocate(length));
    arena.bytes.fill(7, after, after + 64).set(bytes, start);
    const isWhole = unpack(arena, codec, { start, end: start + bytes.length }, to, size);
    expect(arena.bytes.subarray(after, after + 64).every((byte) => byte === 7)).toBe(true);
    expect(Buffer.compare(arena.bytes.subarray(start, start + bytes.length), bytes)).toBe(0);
    return isWhole ? arena.bytes.subarray(to, to + size) : undefined;
  }

  test('what we compress, both we and another decoder read back', async () => {
    const { snappyUncompress } = (await nativeImport('hyparquet')) as any;
    const property = fc.property(inputs, (bytes) => {
      const packed = written((to) => writeSnappy(to, bytes));
      const theirs = Buffer.alloc(bytes.length);
      snappyUncompress(packed, theirs);
      expect([theirs.equals(bytes), unpacked('SNAPPY', packed, bytes.length)?.equals(bytes)]).toEqual([true, true]);
    });
    fc.assert(property, { seed: 6, numRuns: 200 });
    expect(written((to) => writeSnappy(to, Buffer.alloc(200_000, 'pattern'))).length).toBeLessThan(10_000);
  });

  test('damaged input stays within its page, and a cut is always noticed', () => {
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(inputs, changes, (bytes, edits) => {
      const packed = written((to) => writeSnappy(to, bytes));
      fc.pre(bytes.length > 0);
      expect(unpacked('SNAPPY', packed.subarray(0, edits[0][0] % packed.length), bytes.length)).toBeUndefined();
      for (const [at, byte] of edits) packed[at % packed.length] = byte;
      for (const codec of ['SNAPPY', 'LZ4', 'LZ4_RAW'] as const) unpacked(codec, packed, bytes.length);
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
});

test('Thrift reads back as it was written, and says when it is cut short', () => {
  const integer = fc.integer({ min: -(2 ** 51), max: 2 ** 51 });
  const statistics = fc.record({ null_count: integer, min_value: fc.uint8Array() }, { requiredKeys: [] });
  const details = fc.record({
    path_in_schema: fc.array(fc.string({ unit: 'binary' }), { maxLength: 20, size: 'max' }),
    statistics,
  });
  const groups = fc.record({ num_rows: integer, columns: fc.array(fc.record({ meta_data: details })) });
  const property = fc.property(groups, fc.nat(), (group, cut) => {
    const bytes = encodeThrift(ROW_GROUP, group as RowGroup);
    expect(new ThriftReader(bytes).read(ROW_GROUP)).toEqual(group);
    expect(() => new ThriftReader(bytes.subarray(0, cut % bytes.length)).read(ROW_GROUP)).toThrow(CutShort);
  });
  fc.assert(property, { seed: 6, numRuns: 100 });
});

test('a decimal is scaled exactly, or not at all', () => {
  const texts = fc.stringMatching(/^-?\d{1,17}(\.\d{1,9})?$/);
  const property = fc.property(texts, fc.nat(12), fc.nat(14), (text, scale, before) => {
    const [whole, fraction = ''] = text.split('.');
    const [exact, unit] = [BigInt(whole + fraction) * 10n ** BigInt(scale), 10n ** BigInt(fraction.length)];
    const precision = Math.max(1, scale + before);
    const fits = exact % unit === 0n && (exact / unit) ** 2n < 100n ** BigInt(precision);
    expect(unscale(text, { precision, scale })?.toString()).toBe(fits ? String(exact / unit) : undefined);
  });
  fc.assert(property, { seed: 6, numRuns: 3000 });
});
