import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Type } from 'avsc';
import fc from 'fast-check';
import { z } from 'zod';
import { Decimal, field, Instant, pipeline, PlainDate, PlainDateTime, PlainTime, schema, text } from '../../../lib';
import { avro } from '../../../lib/avro';
import { blockBytes, headerBytes } from '../../../lib/formats/avro/container';
import { longBytes, longIn } from '../../../lib/formats/avro/wire';
import { assertSameElements, testStream } from '../../../lib/testing';
import { file, folder, read, rowsOf, split, write } from '../../connectors/driver';
import { mapValues, recordOf, samplesOf, SCALAR_FIELDS, SCALAR_VALUES } from '../../connectors/every-type';
import { Project, succeeded } from '../../package/project';
import { describeWith } from '../../servers/describe-with';

const Item = schema({ id: field.int32(), name: field.string() });
const items = (count: number) => Array.from({ length: count }, (_, id) => ({ id, name: `item ${id}` }));
const run = (build) => pipeline(build).run({}, { runner: 'direct' });
const record = (columns: object, name = 'R') => ({
  type: 'record',
  name,
  fields: Object.entries(columns).map(([name, type]) => ({ name, type })),
});

/** A file with any schema, and a block for each row. A Buffer is a row's bytes. */
function fileOf(written: any, rows: unknown[], name = 'in.avro', parent = folder()) {
  const header = {
    schema: JSON.stringify(written),
    compression: 'none',
    marker: Buffer.alloc(16, 'marker of a test'),
  } as const;
  const bytesOf = (row: unknown) => (Buffer.isBuffer(row) ? row : Type.forSchema(written).toBuffer(row));
  return file(
    Buffer.concat([headerBytes(header), ...rows.map((row) => blockBytes(header, [bytesOf(row)]))]),
    name,
    parent,
  );
}

describe('values', () => {
  test('longs have the same bytes as those of avsc, and keep all 64 bits', () => {
    const long = Type.forSchema('long');
    fc.assert(
      fc.property(fc.integer({ min: -(2 ** 52), max: 2 ** 52 }), (n) => long.toBuffer(n).equals(longBytes(n))),
      { seed: 1 },
    );
    const nearPowers = fc
      .tuple(fc.bigInt(0n, 62n), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
      .map(([bits, off, sign]) => sign * 2n ** bits + off);
    fc.assert(
      fc.property(nearPowers, (n) => BigInt(longIn(longBytes(n))) === n),
      { seed: 1, numRuns: 2000 },
    );
  });

  test.each(['none', 'deflate', 'snappy', 'zstd'] as const)(
    'every type comes back as it was written, with %s',
    async (compression) => {
      const exact = {
        numeric: [
          field.numeric({ precision: 38, scale: 2 }),
          fc
            .bigInt(-(10n ** 37n), 10n ** 37n)
            .chain((n) => fc.constantFrom(n, n % 300n))
            .map((n) => new Decimal(n, 2)),
        ],
        uint64: [field.uint64(), fc.bigInt(0n, 2n ** 64n - 1n)],
        uuid: [field.uuid(), fc.uuid()],
        date: [field.date(), fc.constantFrom('0001-01-01', '9999-12-31').map(PlainDate.from)],
        time: [field.time({ unit: 'ms' }), fc.constant(PlainTime.from('23:59:59.999'))],
        nanos: [
          field.timestamp({ unit: 'ns' }),
          fc.constantFrom('1969-12-31T23:59:59.999999999Z', '2200-01-01T00:00:00.000000001Z').map(Instant.from),
        ],
        local: [
          field.timestamp({ utc: false }),
          fc.constantFrom('0001-01-01T00:00:00.000001', '2024-03-01T09:00').map(PlainDateTime.from),
        ],
        map: [
          field.map(field.int64(), field.row({ a: field.byte() })),
          fc.constant(
            new Map([
              [2n, { a: 1 }],
              [1n, { a: 2 }],
            ]),
          ),
        ],
      };
      const fields = { ...SCALAR_FIELDS, ...mapValues(exact, ([each]) => each) };
      const values = { ...SCALAR_VALUES, ...mapValues(exact, ([, each]) => each) } as any;
      const options = {
        compression,
        schema: schema({
          ...mapValues(fields, (each: any) => each.nullable()),
          rows: field.array(field.row(fields as any)),
        }),
      };
      const rows = samplesOf({
        ...mapValues(values, (each: any) => fc.option(each)),
        rows: fc.array(recordOf(values), { maxLength: 2 }),
      });
      const path = join(folder(), 'out.avro');
      expect((await write(avro(path, options), rows.slice(0, 50), [], rows.slice(50))).refused).toEqual([]);
      assertSameElements(await rowsOf(avro(path, options), { desiredSplits: 3 }), rows);
    },
  );

  test('a row that Avro cannot hold is refused, and the others are written', async () => {
    const options = { schema: schema({ name: field.string(), at: field.timestamp({ unit: 'ns' }).nullable() }) };
    const [path, good] = [join(folder(), 'out.avro'), { name: 'a', at: null }];
    const changes = [{ name: 1 }, { name: '\ud83d' }, { more: 1 }, { at: Instant.from('2300-01-01T00:00Z') }, {}];
    const { refused } = await write(
      avro(path, options),
      changes.map((change) => ({ ...good, ...change })),
    );
    expect(refused.join('\n')).toMatch(
      /Field name is string.*\n.*surrogate.*\nField more is not in.*\nField at is timestamp/,
    );
    expect(await rowsOf(avro(path))).toEqual([good]);
  });

  test.each<[string, object, RegExp]>([
    ['out.avro', {}, /needs a schema/],
    ['out.avro', { schema: schema({ 'Unit price': field.double() }) }, /column named "Unit price"/],
    ['out.avro', { schema: schema({ at: field.time({ unit: 'ns' }) }) }, /no time of day in nanoseconds/],
    ['out.parquet', { schema: Item }, /End the name in .avro/],
  ])('writing %s with %j is refused', async (name, options, message) => {
    await expect(write(avro(join(folder(), name), options), [])).rejects.toThrow(message);
  });
});

describe('evolution', () => {
  test('columns are found by name, promoted, dropped, or null', async () => {
    const old = fileOf(record({ gone: 'string', Count: 'int', cents: 'long', raw: 'bytes', was: 'float' }), [
      { gone: 'x', Count: 1, cents: 250, raw: Buffer.from('é'), was: 0.5 },
    ]);
    const fields = {
      count: field.int64(),
      cents: field.numeric({ precision: 5, scale: 1 }),
      raw: field.string(),
      now: field.double().from('was'),
    };
    expect(await rowsOf(avro(old, { schema: schema({ ...fields, added: field.date().nullable() }) }))).toEqual([
      { count: 1n, cents: Decimal.from('250.0'), raw: 'é', now: 0.5, added: null },
    ]);
  });

  test.each<[object, RegExp]>([
    [{ id: field.int32(), name: field.string() }, /in.avro: There is no column "name". The writer's schema has: "id"/],
    [{ id: field.string() }, /in.avro: Column id is int32, which cannot be read as string/],
  ])('a file that cannot fit is refused before any task: %#', async (fields, message) => {
    await expect(split(avro(fileOf(record({ id: 'int' }), []), { schema: schema(fields as any) }))).rejects.toThrow(
      message,
    );
  });

  test('a row that does not fit is a dead letter with its number, in any split', async () => {
    const rows = [1, 2 ** 40, null, 'x', 5].map((id) => ({ id }));
    const path = fileOf(record({ id: ['null', 'long', 'string'] }), rows);
    const got = await read(avro(path, { schema: schema({ id: field.int32() }) }), { desiredSplits: 4 });
    expect(got.rows).toEqual([{ id: 1 }, { id: 5 }]);
    expect(got.rejected).toMatchObject([
      { file: path, line: 2, record: '{"id":1099511627776}', message: 'Column id is int32, but holds 1099511627776.' },
      { line: 3, message: 'Column id is int32, but holds null.' },
      { line: 4, record: '{"id":"x"}', message: 'Column id is string, which cannot be read as int32.' },
    ]);
    expect((await read(avro(path, { schema: z.object({ id: z.null() }) }))).rejected).toHaveLength(4);
  });

  test('a string that is not UTF-8 is a dead letter, or is read as bytes', async () => {
    const path = fileOf(record({ name: ['null', 'string'] }), [Buffer.of(2, 4, 97, 0xe9), { name: '\ufffd' }]);
    expect(await read(avro(path))).toMatchObject({
      rows: [{ name: '\ufffd' }],
      rejected: [{ line: 1, message: 'Column name is not valid UTF-8.' }],
    });
    const { rows } = await read(avro(path, { schema: schema({ name: field.bytes() }) }));
    expect(rows.map(({ name }: any) => [...name])).toEqual([
      [97, 0xe9],
      [0xef, 0xbf, 0xbd],
    ]);
  });

  test('with no schema, the files of a folder get one set of columns', async () => {
    const parent = folder();
    fileOf(record({ id: 'int' }), [{ id: 1 }], 'year=2023/a.avro', parent);
    fileOf(record({ id: 'long', either: ['int', 'string'] }), [{ id: 2, either: 'b' }], 'year=2024/b.avro', parent);
    expect(await rowsOf(avro(parent))).toEqual([
      { id: 1n, either: null, year: 2023 },
      { id: 2n, either: { member0: null, member1: 'b' }, year: 2024 },
    ]);
  });

  test('a file of plain values has the column value, and a record that holds itself is read as deep as the schema says', async () => {
    expect(await rowsOf(avro(fileOf('string', ['a'])))).toEqual([{ value: 'a' }]);
    const list = fileOf(record({ n: 'int', next: ['null', 'R'] }), [
      { n: 1, next: { n: 2, next: { n: 3, next: null } } },
    ]);
    await expect(split(avro(list))).rejects.toThrow('holds itself');
    expect(await rowsOf(avro(list, { schema: schema({ next: field.row({ n: field.int32() }) }) }))).toEqual([
      { next: { n: 2 } },
    ]);
  });
});

describe('files', () => {
  const itemFile = () => fileOf(record({ id: 'int', name: 'string' }), items(6));

  test('splits of every size are exactly the whole', async () => {
    const path = itemFile();
    for (let maxSplitBytes = 1; maxSplitBytes < 80; maxSplitBytes += 3)
      expect(await rowsOf(avro(path), { maxSplitBytes })).toEqual(items(6));
  });

  test('a file that is cut short or changed gives a clear error, or rows', async () => {
    const whole = readFileSync(itemFile());
    const outcome = (bytes: Buffer) =>
      read(avro(file(bytes, 'in.avro'))).then(
        ({ rows }) => rows.length,
        (error) => `${error.name} ${error.message}`,
      );
    const ends = Array.from({ length: 7 }, (_, rows) => whole.length - 26 * (6 - rows));
    for (let length = 0; length < whole.length; length += length < ends[0] - 20 ? 7 : length < ends[2] ? 1 : 13) {
      const expected = ends.includes(length)
        ? ends.indexOf(length)
        : expect.stringMatching(/^DataError Cannot read .*in.avro: it is/);
      expect([length, await outcome(whole.subarray(0, length))]).toEqual([length, expected]);
      expect(`${await outcome(Buffer.from(whole).fill(0xff, length, length + 1))}`).toMatch(
        /^([56]|DataError Cannot read .*)$/,
      );
    }
  });

  test.each(['string', 'null'])('a list that claims 2^31 items of %s is refused at once', async (type) => {
    const path = fileOf(record({ list: { type: 'array', items: type } }), [longBytes(2 ** 31)]);
    await expect(read(avro(path))).rejects.toThrow('claims more items');
  });

  test('other formats and Avro are not taken for each other', async () => {
    await expect(read(avro(file('id\n1\n')))).rejects.toThrow('not an Avro container file');
    await expect(read(text(itemFile()))).rejects.toThrow('avro() reads');
  });

  test('a table is written in folders, and a filter leaves the others unopened', async () => {
    const [path, rows] = [join(folder(), 'items'), items(9000).map(({ id }) => ({ id, name: `${id % 3}` }))];
    await run((p) => p.create(rows).write(avro(path, { schema: Item, partitionBy: ['name'] })));
    assertSameElements(await rowsOf(avro(path, { schema: Item })), rows);
    const bytes = readFileSync(join(path, 'name=0', readdirSync(join(path, 'name=0'))[0]));
    writeFileSync(join(path, 'name=0/damaged.avro'), bytes.subarray(0, -1));
    const { outputs } = await run((p) => ({
      count: p
        .read(avro(path, { schema: Item }))
        .filter((item) => item.name === '1')
        .count(),
    }));
    expect(outputs.count).toEqual([3000]);
  });

  test('a stream gets a file for each checkpoint', async () => {
    const pattern = join(folder(), 'part-*.avro');
    await run((p) => p.read(testStream().add(...items(3))).write(avro(pattern, { schema: Item })));
    expect(await rowsOf(avro(pattern))).toEqual(items(3));
  });

  test('workers write shards of many blocks, and read them in ranges', async () => {
    const project = new Project({
      'main.js': `
        const { field, pipeline, schema } = require('millrace');
        const { avro } = require('millrace/avro');
        const files = (more) => avro('part-*.avro', { schema: schema({ id: field.int32(), name: field.string() }), ...more });
        module.exports = pipeline({ options: { reads: require('millrace').option.boolean() } }, (p, { reads }) => {
          if (reads) p.read(files()).map(({ id }) => id).sum().write(require('millrace').jsonl('sum.jsonl'));
          else p.create([0, 1, 2]).flatMap((n) => Array.from({ length: 20000 }, (_, id) => ({ id, name: 'x'.repeat(30) }))).write(files({ shards: 2 }));
        });`,
    }).link();
    for (const flags of [['--no-reads'], ['--reads']])
      succeeded(await project.millrace('run', 'main.js', '--workers', '2', ...flags));
    expect(project.lines('sum.jsonl')).toEqual([`${(3 * 20000 * 19999) / 2}`]);
  });
});

const env = { ...process.env, PYTHONPATH: process.env.AVRO_PYTHONPATH };
const absence =
  spawnSync('python3', ['-c', 'import avro, snappy, zstandard'], { env }).status === 0
    ? undefined
    : 'Run: pip install avro python-snappy zstandard';

describeWith({ absence, env: {}, start: async () => {}, stop: async () => {} }, "Apache Avro's own library", () => {
  const peer = (...args: string[]) =>
    execFileSync('python3', [join(__dirname, 'peer.py'), ...args], { env, stdio: 'pipe' });
  const Order = schema({
    id: field.int32(),
    big: field.int64(),
    ratio: field.double(),
    note: field.string().nullable(),
    flag: field.boolean(),
    raw: field.bytes(),
    state: field.string(),
    price: field.numeric({ precision: 30, scale: 2 }),
    fee: field.numeric({ precision: 6, scale: 3 }),
    day: field.date(),
    clock: field.time(),
    seen: field.datetime(),
    at: field.timestamp(),
    key: field.uuid(),
    tags: field.map(field.string(), field.array(field.int64().nullable())),
    place: field.row({ last: field.string().nullable() }),
  });

  test('files pass both ways, with every codec', async () => {
    const [theirs, ours] = [folder(), folder()];
    peer('write', theirs);
    for (const [codec, compression] of Object.entries({
      null: 'none',
      deflate: 'deflate',
      snappy: 'snappy',
      zstandard: 'zstd',
    } as const)) {
      const rows = await rowsOf(avro(join(theirs, `${codec}.avro`)), { desiredSplits: 4 });
      expect(rows[1]).toEqual({
        id: 1,
        big: 1n - 2n ** 63n,
        ratio: 0.25,
        note: 'é😀'.repeat(100),
        flag: true,
        raw: Uint8Array.of(0, 1),
        state: 'PAID',
        price: Decimal.from('-12345678901234567889.25'),
        fee: Decimal.from('-1.280'),
        day: PlainDate.from('1970-01-01'),
        clock: PlainTime.from('23:59:59.999999'),
        seen: new Date('2024-03-01T09:00:00.005Z'),
        at: Instant.from('1969-12-31T23:59:59.999999Z'),
        key: '00000000-0000-0000-0000-000000000001',
        tags: new Map([
          ['b', [1n, null]],
          ['2', []],
          ['__proto__', [1n]],
        ]),
        place: { last: 'PAID' },
      });
      await write(
        avro(join(ours, `${codec}.avro`), { schema: Order, compression }),
        rows.slice(0, 100),
        rows.slice(100),
      );
    }
    peer('check', ...readdirSync(ours).map((name) => join(ours, name)));
    await expect(split(avro(join(theirs, 'bzip2.avro')))).rejects.toThrow('packed with "bzip2"');
  });
});
