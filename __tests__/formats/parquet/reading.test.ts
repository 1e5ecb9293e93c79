import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { z } from 'zod';
import { field, type FileSystem, pipeline, schema } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { checkSource } from '../../../lib/testing';
import { outputsOf, run } from '../../transforms/run';
import { craft, Id, ids, newPath, read, readWithLetters, sourceOf, spelled, write } from './fixtures';

function fileOf(bytes: string | Uint8Array) {
  const path = newPath();
  writeFileSync(path, bytes);
  return path;
}

/** Serves one file at any URL, and counts the bytes that it is asked for. */
function serving(path: string, hasRanges = true) {
  const bytes = readFileSync(path);
  const served = { bytes: 0 };
  const mock: FileSystem = {
    stat: async (url) => ({ path: url, size: hasRanges ? bytes.length : undefined, version: '1' }),
    async *read(_url, { start, end = bytes.length }) {
      if (!hasRanges && end - start < bytes.length) throw new Error('no ranges');
      served.bytes += end - start;
      yield bytes.subarray(start, end);
    },
  };
  const rowsOf = async (build: (p: any) => any) => {
    served.bytes = 0;
    const job = pipeline({ fileSystems: { mock } }, (p) => ({ rows: build(p) }));
    return ((await job.run({}, { runner: 'direct' })).outputs as any).rows;
  };
  return { served, rowsOf, size: bytes.length };
}

describe('splits', () => {
  test('yield exactly the whole, across row groups and files', async () => {
    const pattern = await write(Id, ids(500), { rowGroupRows: 7, shards: 3 }, newPath('*.parquet'));
    await checkSource(sourceOf(pattern, Id));
    expect(await read(pattern, Id)).toEqual(ids(500));
  });

  test('of files with different columns are each read by name', async () => {
    const stem = newPath('');
    await write({ a: field.string(), ID: field.int16() }, [{ a: 'x', ID: 0 }], {}, `${stem}a.parquet`);
    await write({ id: field.int64() }, [{ id: 1n }], {}, `${stem}b.parquet`);
    expect(await read(`${stem}*.parquet`, Id)).toEqual(ids(2));
  });
});

describe('columns', () => {
  const wide = { ...Id, inner: field.row({ n: field.int32(), pad: field.string() }), pad: field.string().nullable() };
  const wideRows = ids(2000).map(({ id }) => ({
    id,
    inner: { n: id, pad: `${id}`.repeat(200) },
    pad: `${id}`.repeat(200),
  }));
  const url = 'mock://store/rows.parquet';

  test('outside the schema, or that no step uses, are not fetched', async () => {
    const { served, rowsOf, size } = serving(await write(wide, wideRows, { compression: 'none' }));
    const nested = await rowsOf((p) => p.read(sourceOf(url, { inner: field.row({ n: field.int32() }) })));
    expect(nested).toEqual(ids(2000).map(({ id }) => ({ inner: { n: id } })));
    expect(served.bytes).toBeLessThan(size / 10);
    const pruned = await rowsOf((p) => p.read(sourceOf(url, wide)).map((row: any) => ({ id: row.id })));
    expect(pruned).toEqual(ids(2000));
    expect(served.bytes).toBeLessThan(size / 10);
    expect(
      await rowsOf((p) =>
        p
          .read(sourceOf(url, wide))
          .map(() => 1)
          .sum(),
      ),
    ).toEqual([2000]);
  });

  test('that no step uses still give their bad rows, whole', async () => {
    const stored = { ...Id, n: field.int32().nullable(), note: field.string() };
    const rows = ids(3000).map(({ id }) => ({ id, n: id === 2500 ? null : 1, note: 'kept' }));
    const path = await write(stored, rows);
    const { kept, letters } = await outputsOf((p) => {
      const letters = p.deadLetters();
      const source = sourceOf(path, { ...stored, n: field.int32() });
      return { kept: p.read(source, { deadLetters: letters }).map((row: any) => row.id), letters };
    });
    expect(kept).toEqual(rows.map(({ id }) => id).filter((id) => id !== 2500));
    expect(letters).toMatchObject([
      { element: '{"id":2500,"n":null,"note":"kept"}', position: { file: path, line: 2501 } },
    ]);
  });

  test('come from a copy if the server gives no ranges', async () => {
    const { rowsOf } = serving(await write(Id, ids(9)), false);
    expect(await rowsOf((p) => p.read(sourceOf(url, Id)))).toEqual(ids(9));
  });

  test('give each row its own Date and bytes, although a dictionary holds one', async () => {
    const fields = { at: field.datetime(), bytes: field.bytes() };
    const path = await write(fields, Array(50).fill({ at: new Date(0), bytes: Uint8Array.of(0) }));
    const { seen } = await outputsOf((p) => ({
      seen: p.read(sourceOf(path, fields)).map((row: any) => row.at.setTime(row.at.getTime() + 1) + ++row.bytes[0]),
    }));
    expect(seen).toEqual(Array(50).fill(2));
  });

  test.each<[any, RegExp]>([
    [{ name: field.string() }, /has no column "name"[^]*It has "id", "tags"/],
    [{ id: field.string() }, /column "id" is int32, but the field is string[^]*field\.int32\(\)/],
    [{ tags: field.string() }, /column "tags" is list, but the field is string[^]*field\.array/],
    [{ tags: field.array(field.double()) }, /column "tags\[\]" is string, but the field is double/],
  ])('that do not fit the schema fail the job, even with dead letters (%#)', async (fields, message) => {
    const path = await write({ ...Id, tags: field.array(field.string()) }, []);
    await expect(readWithLetters(path, fields)).rejects.toThrow(message);
  });

  test('can be checked by a validator', async () => {
    const Even = z.object({ id: z.number().multipleOf(2) }).transform(({ id }) => id);
    const { rows, letters } = await readWithLetters(await write(Id, ids(3)), undefined, { schema: Even });
    expect(rows).toEqual([0, 2]);
    expect(letters).toMatchObject([{ element: '{"id":1}', position: { line: 2 } }]);
  });
});

describe('older forms', () => {
  const root = { name: 'root', num_children: 1 };
  const list = { name: 'v', repetition_type: 'REQUIRED', converted_type: 'LIST', num_children: 1 };
  const repeated = (name: string) => ({ name, repetition_type: 'REPEATED', num_children: 1 });
  const int = (name: string, repetition_type = 'REQUIRED') => ({ name, type: 'INT32', repetition_type });
  const levels = { values: [1, 2, null], definitionLevels: [1, 1, 0], repetitionLevels: [0, 1, 0] };

  test.each<[string, object[], unknown[]]>([
    ['a bare repeated field', [int('v', 'REPEATED')], [1, 2]],
    ['two levels', [list, int('array', 'REPEATED')], [1, 2]],
    ["Hive's names", [list, repeated('bag'), int('array_element')], [1, 2]],
    ["Avro's structs", [list, repeated('array'), int('n')], [{ n: 1 }, { n: 2 }]],
    ["Thrift's structs", [list, repeated('v_tuple'), int('n')], [{ n: 1 }, { n: 2 }]],
  ])('a list of %s is read by the rules of the format', async (_name, elements, first) => {
    const chunk = { path: elements.map((_, at) => at + 1), ...levels };
    const path = await craft([{ ...root, repetition_type: 'REPEATED' }, ...elements], 2, [chunk]);
    expect(await read(path)).toEqual([{ v: first }, { v: [] }]);
  });

  test('a footer whose total of rows was left at 0 gives the rows of its groups', async () => {
    const chunk = { path: [1], ...levels };
    const path = await craft([root, int('v', 'REPEATED')], 2, [chunk], (footer) => (footer.num_rows = 0n));
    expect(await read(path)).toEqual([{ v: [1, 2] }, { v: [] }]);
  });

  test("a chunk whose size leaves out a page's header is read to its end", async () => {
    const chunks = [1, 2].map((at) => ({ path: [at], values: [at, 7] }));
    const path = await craft([{ ...root, num_children: 2 }, int('a'), int('b')], 2, chunks, (footer) => {
      for (const { meta_data } of footer.row_groups[0].columns) meta_data.total_compressed_size -= 14n;
    });
    expect(await read(path)).toEqual([
      { a: 1, b: 2 },
      { a: 7, b: 7 },
    ]);
  });

  describe("Spark's legacy calendar", () => {
    // What Spark stores for 1500-03-01 in that calendar.
    const stored = Date.parse('1500-03-11');
    const marked = (element: object, value: unknown, marks: object) =>
      craft(
        [root, { ...int('v'), ...element }],
        1,
        [{ path: [1], values: [value], as: { converted_type: undefined } }],
        (footer) => {
          footer.key_value_metadata = Object.entries(marks).map(([key, value]) => ({
            key: `org.apache.spark.${key}`,
            value,
          }));
        },
      );
    const isoOf = async (path: string) => (await read(path))[0].v.toISOString();

    test.each([
      [{ version: '3.5.0', legacyDateTime: '' }, '1500-03-01'],
      [{ version: '2.4.8' }, '1500-03-01'],
      [{ version: '3.5.0' }, '1500-03-11'],
    ])('with the marks %j, a date is %s', async (marks, day) => {
      expect(await isoOf(await marked({ converted_type: 'DATE' }, stored / 86_400_000, marks))).toMatch(day);
    });

    test('an old timestamp is corrected if its zone was UTC, and is otherwise a bad row', async () => {
      const inZone = (timeZone: string) =>
        marked({ type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' }, BigInt(stored + 1000), {
          legacyDateTime: '',
          timeZone,
        });
      expect(await isoOf(await inZone('UTC'))).toBe('1500-03-01T00:00:01.000Z');
      await expect(read(await inZone('Europe/Paris'))).rejects.toThrow(/legacy calendar/);
    });
  });

  test('INT96 is a timestamp, and two bytes can be a float', async () => {
    const stamp = Buffer.alloc(12);
    stamp.writeBigInt64LE(3_600_000_000_001n);
    stamp.writeInt32LE(2_440_587, 8);
    const half = { name: 'h', type: 'FIXED_LEN_BYTE_ARRAY', type_length: 2, logical_type: { type: 'FLOAT16' } };
    const elements = [{ name: 't', type: 'INT96' }, half].map((each) => ({ ...each, repetition_type: 'REQUIRED' }));
    const path = await craft([{ ...root, num_children: 2 }, ...elements], 1, [
      { path: [1], values: [stamp], as: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12 } },
      { path: [2], values: [-1.5] },
    ]);
    expect(await read(path, { t: field.string() })).toEqual([{ t: '1969-12-31T01:00:00.000000001Z' }]);
    const rows = await read(path, undefined, { dropSubMilliseconds: true });
    expect(spelled(rows)).toEqual(spelled([{ t: new Date('1969-12-31T01:00Z'), h: -1.5 }]));
  });

  test.each<[string, (footer: any) => void]>([
    ['fewer values than', (footer) => (footer.num_rows = footer.row_groups[0].num_rows = 3n)],
    ['more values than', (footer) => (footer.num_rows = footer.row_groups[0].num_rows = 1n)],
    ['counts 5 rows', (footer) => (footer.num_rows = 5n)],
    ['outside the file', (footer) => (footer.row_groups[0].columns[0].meta_data.total_compressed_size = 999n)],
    ['compressed with LZO', (footer) => (footer.row_groups[0].columns[0].meta_data.codec = 'LZO')],
    ['only describes other files', (footer) => (footer.row_groups[0].columns[0].file_path = 'part-0.parquet')],
  ])('a footer that cannot be followed is refused: %s', async (message, change) => {
    const path = await craft([root, int('id')], 2, [{ path: [1], values: [1, 2] }], change);
    await expect(readWithLetters(path)).rejects.toThrow(message);
  });

  test('text that is not UTF-8 is not repaired', async () => {
    const text = { name: 's', type: 'BYTE_ARRAY', repetition_type: 'REQUIRED', converted_type: 'UTF8' };
    const path = await craft([root, text], 1, [{ path: [1], values: [Buffer.of(0xe9)] }]);
    await expect(read(path)).rejects.toThrow(/column "s".* is damaged.*utf-8/);
    expect(spelled(await read(path, { s: field.bytes() }))).toEqual(spelled([{ s: Uint8Array.of(0xe9) }]));
  });
});

describe('a file that is not whole Parquet', () => {
  test.each<[string, (good: Buffer) => string | Uint8Array]>([
    ['it is empty', () => ''],
    ['it is not a Parquet file', () => 'id\n1\n'],
    ['it is gzip', (good) => gzipSync(good)],
    ['it is cut short', (good) => good.subarray(0, -1)],
    ['it is cut short', () => 'PAR1'],
    ['it is encrypted', (good) => Buffer.concat([good.subarray(0, -1), Buffer.from('E')])],
    ['footer is longer than the file', (good) => good.subarray(-20)],
  ])('is named, with the reason: %s', async (reason, spoil) => {
    const path = fileOf(spoil(readFileSync(await write(Id, ids(9)))));
    await expect(readWithLetters(path, Id)).rejects.toThrow(new RegExp(`Cannot read ${path}: .*${reason}`));
  });

  test('or is missing, says so', async () => {
    await expect(read(newPath())).rejects.toThrow('there is no such file');
    await expect(read(newPath('*.parquet'))).rejects.toThrow('No file matches');
    await expect(read('-')).rejects.toThrow('cannot come from standard input');
  });

  test('because a byte is wrong, gives all its rows or an error that names it', async () => {
    const fields = { ...Id, kind: field.string().nullable(), list: field.array(field.int64()) };
    const rows = ids(60).map(({ id }) => ({
      id,
      kind: id % 5 ? `kind ${id % 3}` : null,
      list: id % 2 ? [1n, 2n] : [],
    }));
    const good = readFileSync(await write(fields, rows, { compression: 'none' }));
    const property = fc.asyncProperty(fc.nat(good.length - 1), fc.nat(255), async (at, byte) => {
      const path = fileOf(Buffer.from(good).fill(byte, at, at + 1));
      await readWithLetters(path, fields).then(
        (outputs) => expect(outputs.rows.length + outputs.letters.length).toBe(60),
        (error) => expect(error.message).toContain(`Cannot read ${path}`),
      );
    });
    await fc.assert(property, { seed: 6, numRuns: 80, endOnFailure: true });
  });

  test('because it changes while it is read, fails the job', async () => {
    const path = await write(Id, ids(100), { rowGroupRows: 10 });
    const job = run(
      (p) => void p.read(parquet(path, { schema: schema(Id) })).tap(({ id }) => appendFileSync(path, `${id}`)),
    );
    await expect(job).rejects.toThrow(`${path} changed while the job was reading it`);
  });
});
