import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { defineSink, field, Instant, pipeline, schema } from '../../../lib';
import { postgres } from '../../../lib/postgres';
import { assertSameElements, checkSource } from '../../../lib/testing';
import { BIN, Project, ROOT, succeeded } from '../../package/project';
import { exactRows, NULLABLE_FIELDS } from '../../schema/exact-values';
import { describeWithPostgres, PASSWORD } from '../../servers/postgres';
import { unreliableProxy, type Mishap } from '../../servers/unreliable-proxy';
import { mapValues, recordOf, samplesOf, SCALAR_FIELDS, SCALAR_VALUES } from '../every-type';

const direct = { runner: 'direct' } as const;
const Item = schema({ id: field.int32(), name: field.string() });
const ITEMS = { table: 'items', schema: Item };
const items = (count: number) => Array.from({ length: count }, (_, id) => ({ id, name: `item ${id}` }));
const PASSWORD_IN_ANY_SPELLING = /w0rd-of-tests/;

test.each<[unknown, RegExp]>([
  [undefined, /needs an object of options/],
  [{ schema: Item }, /needs a table or a query/],
  [{ ...ITEMS, query: 'SELECT 1' }, /no option table\. It takes query/],
  [{ ...ITEMS, mode: 'merge' }, /one of append, replace, upsert/],
  [{ ...ITEMS, mode: 'upsert' }, /needs a key/],
  [{ ...ITEMS, key: ['nope'] }, /not in the schema/],
  [{ table: 't', schema: schema({ id: field.int32().nullable() }), key: ['id'] }, /must not be nullable/],
])('wrong options are refused while the pipeline is built: %#', (options, message) => {
  expect(() => postgres('postgres://127.0.0.1:1/none', options as any)).toThrow(message);
});

describeWithPostgres('PostgreSQL', (db) => {
  const source = (options: object, url = db.url) => postgres<any>(url, { ...ITEMS, ...options });
  const query = (sql: string, options = {}, url = db.url) => source({ table: undefined, query: sql, ...options }, url);
  const read = async (from: any, chain = (rows: any) => rows) =>
    (await pipeline((p) => ({ rows: chain(p.read(from)) })).run({}, direct)).outputs.rows;
  const write = (rows: any[], options = {}, url = db.url) =>
    pipeline((p) => p.create(rows).write(source(options, url))).run({}, direct);
  const fill = (count: number) =>
    db.sql(`CREATE TABLE items (id int PRIMARY KEY, name text);
            INSERT INTO items SELECT n, 'item ' || n FROM generate_series(0, ${count - 1}) n`);
  const stored = async () =>
    (await db.sql('SELECT id, name FROM items ORDER BY 1')).map(([id, name]) => ({ id, name }));
  const sessions = async () =>
    (await db.sql(`SELECT 1 FROM pg_stat_activity WHERE application_name LIKE 'millrace%'`)).length;

  async function until(holds: () => Promise<boolean>) {
    while (!(await holds())) await sleep(20);
  }

  /** Runs work over a connection that drops the `nth` time a client sends something that matches. */
  async function dropping<T>(
    pattern: RegExp,
    nth: number,
    when: ReturnType<Mishap>,
    work: (url: string) => Promise<T>,
  ) {
    let seen = 0;
    const proxy = await unreliableProxy(db.port, (chunk) => pattern.test(chunk) && ++seen === nth && when);
    try {
      return await work(db.urlAt(proxy.port));
    } finally {
      proxy.close();
      expect(proxy.drops()).toBe(1);
    }
  }

  // A session that a job left open would make this wait until the test fails.
  afterEach(() => until(async () => (await sessions()) === 0), 10_000);

  describe('values', () => {
    const nullable = (value: fc.Arbitrary<unknown>) => fc.option(value, { freq: 3 });

    test.each<[string, any, Record<string, fc.Arbitrary<unknown>>]>([
      ['scalars', mapValues(SCALAR_FIELDS, (each: any) => each.nullable()), mapValues(SCALAR_VALUES, nullable)],
      [
        'arrays',
        mapValues(SCALAR_FIELDS, (each: any) => field.array(each.nullable()).nullable()),
        mapValues(SCALAR_VALUES, (value) => nullable(fc.array(nullable(value), { maxLength: 3 }))),
      ],
      [
        'nested values',
        { row: field.row(SCALAR_FIELDS).nullable(), grid: field.array(field.array(field.int64())) },
        { row: nullable(recordOf(SCALAR_VALUES)), grid: fc.array(fc.array(SCALAR_VALUES.int64)) },
      ],
    ])('%s of every type come back as they were written', async (_, fields, values) => {
      const [rows, options] = [samplesOf(values), { schema: schema(fields) }];
      await write(rows, options);
      assertSameElements(await read(source(options)), rows);
    });

    test('exact types come back as they were written, in columns of their own types', async () => {
      const rows = exactRows(100).map((row, at, all) => ({
        ...row,
        days: all.slice(at, at + 2).map(({ day }) => day),
      }));
      const options = { schema: schema({ ...NULLABLE_FIELDS, days: field.array(field.date().nullable()) }) };
      await write(rows, options);
      assertSameElements(await read(source(options)), rows);
      const types = await db.sql(`SELECT format_type(atttypid, atttypmod) FROM pg_attribute
        WHERE attrelid = 'items'::regclass AND attnum > 0 ORDER BY attnum`);
      expect(types.join('; ')).toBe(
        'numeric(9,2); numeric(18,4); numeric(38,9); date; time without time zone; timestamp with time zone; ' +
          'timestamp without time zone; uuid; numeric(20,0); jsonb; date[]',
      );
      const { cents, instant } = rows.find((row) => row.cents && row.instant);
      const found = query('SELECT * FROM items WHERE cents = $1 AND instant = ANY($2)', {
        ...options,
        params: [cents, [instant]],
      });
      expect((await read(found)).map((row: any) => `${row.instant}`)).toEqual([`${instant}`]);
    });

    test('nanoseconds are refused, and not rounded', async () => {
      const options = { schema: schema({ at: field.timestamp({ unit: 'ns' }) }) };
      await expect(write([{ at: Instant.fromEpochNanoseconds(1n) }], options)).rejects.toThrow(/only microseconds/);
    });

    test('a new table has the expected types, and the server sees exact values', async () => {
      const row = {
        ...{
          byte: -128,
          int16: 1,
          int32: 2,
          int64: 2n ** 63n - 1n,
          decimal: '12345678901234567890.1200',
          float: 1e-60,
        },
        ...{ double: -0, string: 'a\tb\\', boolean: true, bytes: Uint8Array.of(0, 255) },
        datetime: new Date('0000-02-29T01:02:03.004Z'),
      };
      await write([row], { schema: schema(SCALAR_FIELDS) });
      const types = await db.sql(`SELECT atttypid::regtype::text FROM pg_attribute
                                  WHERE attrelid = 'items'::regclass AND attnum > 0 AND attnotnull ORDER BY attnum`);
      expect(types.join()).toBe(
        'smallint,smallint,integer,bigint,numeric,real,double precision,text,boolean,bytea,timestamp with time zone',
      );
      expect(
        await db.sql(`SELECT int64::text, decimal::text, string, encode(bytes, 'hex'),
                      datetime = '0001-02-29 01:02:03.004+00 BC' FROM items`),
      ).toEqual([['9223372036854775807', row.decimal, row.string, '00ff', true]]);
      expect(await read(source({ schema: schema(SCALAR_FIELDS) }))).toEqual([{ ...row, float: 0 }]);
    });

    test('columns of other types are read and written through their text', async () => {
      await db.sql('CREATE TABLE items (at timestamptz, day date, local timestamp, id uuid, tags jsonb, n serial)');
      const fields = {
        ...{ at: field.string(), day: field.datetime({ format: 'DD/MM/YYYY' }), local: field.datetime() },
        ...{ key: field.string().from('id'), tags: field.array(field.string()) },
      };
      const row = {
        ...{ at: '2020-01-02 03:04:05.678901+00', day: new Date('2020-01-02Z'), local: new Date(1234567) },
        ...{ key: '00000000-0000-0000-0000-00000000000a', tags: ['a', '"'] },
      };
      await write([row], { schema: schema(fields) });
      expect(await read(source({ schema: schema(fields) }))).toEqual([row]);
      expect(await read(source({ schema: schema({ at: field.datetime(), n: field.int64() }) }))).toEqual([
        { at: new Date('2020-01-02T03:04:05.678Z'), n: 1n },
      ]);
    });

    test.each([
      ['NULL::int', field.int32(), 'holds NULL'],
      ['3000000000', field.int32(), 'holds "3000000000"'],
      ['1.5', field.int64(), 'holds "1.5"'],
      [`'NaN'::float8`, field.double(), 'holds "NaN"'],
      [`'infinity'::timestamptz`, field.datetime(), 'holds "infinity"'],
      [`'0044-03-15 BC'::date`, field.datetime(), 'BC'],
      [`'abcd'`, field.bytes(), 'holds "abcd"'],
      [`'{{a},{b}}'::text[]`, field.array(field.string()), 'is array'],
      [`'{"a": "b"}'::jsonb`, field.array(field.string()), 'is array'],
    ])('reading %s into a field that cannot hold it gives a dead letter', async (value, type, message) => {
      const { outputs } = await pipeline((p) => {
        const failed = p.deadLetters();
        const from = query(`SELECT ${value} AS v`, { schema: schema({ v: type }) });
        return { failed, rows: p.read(from, { deadLetters: failed }) };
      }).run({}, direct);
      expect(outputs).toMatchObject({ rows: [], failed: [{ error: { message: expect.stringContaining(message) } }] });
    });

    test('rows that cannot be stored are dead letters, and the rest are written', async () => {
      const Row = schema({ name: field.string(), more: field.row({ note: field.string() }).nullable() });
      const good = { name: 'good', more: null };
      const changes = [{ name: 'a\0' }, { name: '\ud83d' }, { name: null }, { more: { note: '\0' } }, { extra: 1 }];
      const bad = [...changes.map((change) => ({ ...good, ...change })), null];
      const { outputs } = await pipeline((p) => {
        const failed = p.deadLetters();
        p.create<any>([...bad, good]).write(source({ schema: Row }), { deadLetters: failed });
        return { failed };
      }).run({}, direct);
      expect(outputs.failed.map(({ element }) => element)).toEqual(bad);
      expect(await db.sql('SELECT * FROM items')).toEqual([['good', null]]);
    });

    test('names and parameters that look like SQL stay data', async () => {
      await fill(1);
      const odd = `x"; DROP TABLE items; --'$1.\\`;
      const Odd = schema({ id: field.string().from(odd), name: field.string() });
      const options = { table: ['public', odd], schema: Odd, mode: 'upsert', key: ['id'], splitBy: odd };
      for (const name of ['first', odd]) await write([{ id: odd, name }], options);
      expect(await read(source(options))).toEqual([{ id: odd, name: odd }]);
      expect(await read(query('SELECT 1 AS id, $1::text AS name;', { params: [odd] }))).toEqual([{ id: 1, name: odd }]);
      expect(await db.tables()).toEqual(['items', odd]);
      await expect(write([], { table: 'x'.repeat(64) })).rejects.toThrow('1 to 63 bytes');
    });
  });

  describe('reading', () => {
    const splitCounts = [1, 3, 8];
    const tasksFor = async (from: any) => (await pipeline((p) => void p.read(from)).run({}, direct)).tasks.total;

    test('the page ranges of a table, partitioned or not, are exactly the whole', async () => {
      await fill(2000);
      await db.sql(`CREATE TABLE parts (LIKE items) PARTITION BY RANGE (id);
        CREATE TABLE few PARTITION OF parts FOR VALUES FROM (0) TO (300); CREATE TABLE rest PARTITION OF parts DEFAULT;
        INSERT INTO parts SELECT * FROM items; UPDATE items SET name = name WHERE id % 3 = 0`);
      for (const table of ['items', 'public.parts']) {
        await checkSource(source({ table }), { expected: items(2000), splitCounts });
        expect(await tasksFor(source({ table }))).toBeGreaterThan(1);
      }
    });

    test.each(['nullif(id % 5, 0)', 'md5(name)', 'id / 7.0::float8', `timestamptz 'epoch' + id * interval '1 us'`])(
      'the ranges of the key %s are exactly the whole',
      async (key) => {
        await fill(300);
        const from = query(`SELECT *, ${key} AS k FROM items WHERE id < $1 -- note`, { params: [200], splitBy: 'k' });
        await checkSource(from, { expected: items(200), splitCounts: [1, 5] });
        expect(await tasksFor(from)).toBeGreaterThan(1);
      },
    );

    test('an empty table and a view are read', async () => {
      await fill(0);
      await db.sql(`CREATE VIEW one AS SELECT 0 AS id, 'item 0' AS name`);
      expect([await read(source({})), await read(source({ splitBy: 'id' }))]).toEqual([[], []]);
      expect(await read(source({ table: 'one' }))).toEqual(items(1));
    });

    test('changes made during a job are not seen', async () => {
      await fill(2000);
      const change = () => db.sql(`DELETE FROM items WHERE id > 1500; UPDATE items SET name = 'new'`);
      const rows = await read(source({}), (all) => all.tap(({ id }: any) => id === 0 && change()));
      expect(rows).toEqual(items(2000));
      expect((await stored())[0].name).toBe('new');
    });

    test.each<[() => unknown, RegExp]>([
      [() => source({ table: 'Items' }), /no table Items\.\nCase counts/],
      [() => source({ schema: schema({ title: field.string() }) }), /no column "title". It has: id, name/],
      [() => query('SELEC 1'), /syntax error/],
      [() => query(`SELECT nextval('s')::int AS id, '' AS name`), /read-only transaction/],
    ])('a wrong table or query gets a clear error: %#', async (from, message) => {
      await fill(1);
      await db.sql('CREATE SEQUENCE s');
      await expect(read(from())).rejects.toThrow(message);
    });

    test("a table's split goes on from where its connection dropped", async () => {
      await fill(3000);
      expect(await dropping(/FETCH/, 3, 'before', (url) => read(source({}, url)))).toEqual(items(3000));
    });

    test('a query is tried again until it has given rows, and then fails clearly', async () => {
      await fill(3000);
      const all = (url: string) => read(query('SELECT * FROM items', {}, url));
      expect(await dropping(/FETCH/, 1, 'before', all)).toEqual(items(3000));
      await expect(dropping(/FETCH/, 2, 'before', all)).rejects.toThrow(
        /connection to PostgreSQL.*\nSome rows had been/,
      );
    });

    test('a lost snapshot fails the job', async () => {
      await fill(2000);
      const endDriver = () =>
        db.sql(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
                WHERE application_name = 'millrace' AND query LIKE 'SHOW%'`);
      const rows = read(source({}), (all) => all.tap(({ id }: any) => id === 0 && endDriver()));
      await expect(rows).rejects.toThrow('The snapshot that this job reads is gone');
    });
  });

  describe('writing', () => {
    const [old0, old1] = items(2);
    const [new1, new2] = [1, 2].map((id) => ({ id, name: 'new' }));

    test.each([
      ['append', [new2], [old0, old1, new2]],
      ['replace', [new1, new2], [new1, new2]],
      ['replace', [], []],
      ['upsert', [new1, new2], [old0, new1, new2]],
    ])('%s of %j', async (mode, rows, expected) => {
      await fill(2);
      await write(rows, { mode, key: ['id'] });
      expect([await stored(), await db.tables()]).toEqual([expected, ['items']]);
    });

    test('a job replaces the table that it reads', async () => {
      await fill(3);
      const table = source({ mode: 'replace' });
      await pipeline((p) =>
        p
          .read(table)
          .filter(({ id }) => id < 2)
          .write(table),
      ).run({}, direct);
      expect(await stored()).toEqual(items(2));
    });

    test('nothing shows before the commit, and a later sink that fails undoes it all', async () => {
      await fill(2);
      let seen: unknown;
      const prepare = async () => {
        seen = await stored();
        throw new Error('No room.');
      };
      const last = defineSink({
        name: 'last',
        begin: () => ({ ticket: 0, prepare, commit() {}, abort() {} }),
        open: () => ({ write() {}, finish() {} }),
      });
      const sinks = [source({ mode: 'replace' }), source({ table: 'fresh' }), last];
      const job = pipeline((p) => sinks.forEach((sink) => p.create([new2]).write(sink)));
      await expect(job.run({}, direct)).rejects.toThrow('No room.');
      expect([seen, await stored(), await db.tables()]).toEqual([items(2), items(2), ['items']]);
    });

    test.each<[string, object[], object, RegExp]>([
      ['', [new2, new1], {}, /duplicate key.*\nKey \(id\)=\(1\)/],
      ['', [new2, new2], { mode: 'upsert', key: ['id'] }, /Two rows of this job have the same key/],
      ['', [new2], { mode: 'upsert', key: ['name'] }, /unique index/],
      ['', [new2, {}], { mode: 'replace' }, /Field id is int32/],
      ['', [], { schema: schema({ title: field.string() }) }, /no column "title"/],
      ['', [], { stagingSchema: 'absent' }, /schema "absent" does not exist/],
      ['ALTER TABLE items ALTER name TYPE varchar(6)', [{ id: 5, name: 'too long' }], {}, /too long.*\(column name\)/],
      ['CREATE TABLE a (id int REFERENCES items ON DELETE CASCADE)', [], { mode: 'replace' }, /also change a,/],
    ])('a failed job leaves the old rows and no staging table: %#', async (setUp, rows, options, message) => {
      await fill(2);
      await db.sql(setUp);
      const before = await db.tables();
      await expect(write(rows, options)).rejects.toThrow(message);
      expect([await stored(), await db.tables()]).toEqual([items(2), before]);
    });

    test('staged rows that vanish fail the job', async () => {
      const empty = async () => db.sql(`TRUNCATE ${(await db.tables())[0]}`);
      const job = pipeline((p) =>
        p
          .create(items(8))
          .tap(({ id }) => id === 7 && empty())
          .write(source({})),
      );
      await expect(job.run({}, direct)).rejects.toThrow(/holds \d of the 8 rows/);
    });

    test('jobs that run together leave one another alone', async () => {
      await Promise.all([0, 1, 2].map((id) => write([items(3)[id]])));
      expect(await stored()).toEqual(items(3));
    });

    test.each<[string, RegExp, 'before' | 'after']>([
      ['before a batch is staged', /item 0\n/, 'before'],
      // eslint-disable-next-line no-control-regex
      ['after a batch is staged', /c\x00\x00\x00\x04$/, 'after'],
      ['while the rows are moved', /DROP TABLE "/, 'after'],
      ['before the commit', /COMMIT\0/, 'before'],
      ['after the commit', /COMMIT\0/, 'after'],
    ])('each row is written once if the connection drops %s', async (_, pattern, when) => {
      await dropping(pattern, 1, when, (url) => write(items(20), {}, url));
      expect([await stored(), await db.tables()]).toEqual([items(20), ['items']]);
    });

    test('a commit whose outcome cannot be learnt says so', async () => {
      const proxy = await unreliableProxy(db.port, (chunk) => /COMMIT\0|txid_status/.test(chunk) && 'after');
      const written = write(items(1), { attempts: 2 }, db.urlAt(proxy.port)).finally(proxy.close);
      await expect(written).rejects.toThrow(/not known whether.*tried 2 times.*\n.*txid_status\(\d+\)/);
    });
  });

  describe('locks, privileges and conversions', () => {
    /** Makes a role with these grants, and gives its URL. */
    async function role(grants: string) {
      await db.sql(`DROP ROLE IF EXISTS clerk; CREATE ROLE clerk LOGIN PASSWORD '${PASSWORD}';
                    GRANT ALL ON SCHEMA public TO clerk; ${grants}`);
      return db.url.replace('tester', 'clerk');
    }

    test.each([
      ['a query', () => query('SELECT * FROM items'), 'TRUNCATE items; INSERT INTO items SELECT * FROM copy'],
      ['a table', () => source({}), 'TRUNCATE items; INSERT INTO items SELECT * FROM copy'],
      ['a materialised view', () => source({ table: 'copy' }), 'REFRESH MATERIALIZED VIEW copy'],
    ])('%s that starts during a reload gives all the rows', async (_, from, reload) => {
      await fill(1000);
      await db.sql(`CREATE MATERIALIZED VIEW copy AS SELECT * FROM items`);
      await db.sql(`BEGIN; ${reload}`);
      const rows = read(from());
      await until(async () => (await db.sql('SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0);
      await db.sql('COMMIT');
      expect(await rows).toEqual(items(1000));
    });

    test.each([
      [
        `CREATE TABLE items (id int, name text) PARTITION BY RANGE (id);
         CREATE TABLE part PARTITION OF items (PRIMARY KEY (id)) DEFAULT;
         CREATE TABLE other (id int REFERENCES part ON DELETE CASCADE)`,
        /also change other, by ON DELETE/,
      ],
      ['CREATE TABLE items (id int, name text); CREATE TABLE other () INHERITS (items)', /other, which inherits/],
      [
        `CREATE TABLE items (id int, name text); CREATE TABLE other (id int);
         CREATE RULE keep AS ON DELETE TO items DO INSTEAD NOTHING`,
        /rule keeps old rows/,
      ],
    ])('replace is refused where it would not change exactly its table: %#', async (setUp, message) => {
      await db.sql(`${setUp}; INSERT INTO items VALUES (0, 'item 0'); INSERT INTO other (id) VALUES (0)`);
      await expect(write([{ id: 1, name: 'new' }], { mode: 'replace' })).rejects.toThrow(message);
      expect([await db.sql('SELECT id FROM other'), (await stored())[0]]).toEqual([[[0]], items(1)[0]]);
    });

    test('replace under row security needs a policy that deletes every row', async () => {
      await fill(2);
      const url = await role(`GRANT ALL ON items TO clerk; ALTER TABLE items ENABLE ROW LEVEL SECURITY;
                              CREATE POLICY adds ON items FOR INSERT WITH CHECK (true)`);
      const replace = () => write([{ id: 5, name: 'new' }], { mode: 'replace' }, url);
      await expect(replace()).rejects.toThrow('Row security may keep');
      await db.sql('CREATE POLICY few ON items FOR DELETE USING (id = 0)');
      await expect(replace()).rejects.toThrow('Row security may keep');
      expect(await stored()).toEqual(items(2));
      await db.sql('CREATE POLICY every ON items FOR DELETE TO clerk USING (true)');
      await replace();
      expect(await stored()).toEqual([{ id: 5, name: 'new' }]);
    });

    test('a role with column grants only reads and writes those columns', async () => {
      await fill(2);
      const url = await role(
        'ALTER TABLE items ADD pay int; GRANT SELECT (id, name), INSERT (id, name) ON items TO clerk',
      );
      await write(items(3).slice(2), {}, url);
      expect(await read(source({}, url))).toEqual(items(3));
      expect(await read(source({ splitBy: 'id' }, url))).toEqual(items(3));
      await expect(read(source({ schema: schema({ pay: field.int32() }) }, url))).rejects.toThrow('permission denied');
    });

    test('boxes, which have semicolons between them, come back as they were written', async () => {
      await db.sql('CREATE TABLE items (boxes box[])');
      const [rows, options] = [
        [{ boxes: ['(1,1),(0,0)', '(3,3),(2,2)'] }],
        { schema: schema({ boxes: field.array(field.string()) }) },
      ];
      await write(rows, options);
      expect([await read(source(options)), await read(query('TABLE items', options))]).toEqual([rows, rows]);
    });

    test('a fraction is rounded into an integer column, as by an INSERT', async () => {
      await db.sql('CREATE DOMAIN tally AS bigint; CREATE TABLE items (a int, b tally, c smallint[])');
      const fields = { a: field.double(), b: field.decimal(), c: field.array(field.float()) };
      await write([{ a: 1.5, b: '-2.50', c: [0.25] }], { schema: schema(fields) });
      expect(await db.sql('TABLE items')).toEqual([[2, '-3', [0]]]);
    });
  });

  describe('credentials', () => {
    test.each<[string, (url: string) => string, RegExp]>([
      ['a wrong password', (url) => url.replace('@127', 'x@127'), /password authentication failed/],
      ['a password parameter', (url) => `${url}?password=other-w0rd-of-tests`, /password authentication failed/],
      ['a missing database', (url) => `${url}_absent`, /does not exist/],
      ['a password that is not escaped', (url) => decodeURIComponent(url), /not of the form/],
      ['a wrong port', (url) => url.replace(/:\d+\//, ':x/'), /not of the form/],
    ])('stay out of the error for %s', async (_, change, message) => {
      for (const work of [() => read(source({}, change(db.url))), () => write([], {}, change(db.url))]) {
        const error = await work().catch((thrown) => thrown);
        expect(error.message).toMatch(message);
        expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(PASSWORD_IN_ANY_SPELLING);
      }
    });

    test('are hidden where the server repeats them', async () => {
      const failure = read(query('SELECT $1::int AS id, 1 AS name', { params: [PASSWORD] }));
      await expect(failure).rejects.toThrow('invalid input syntax for type integer: "[secret]"');
    });
  });

  describe('with worker processes', () => {
    const project = new Project({
      'copy.js': `
        const { existsSync, writeFileSync } = require('node:fs');
        const { field, option, pipeline, schema } = require('millrace');
        const { postgres } = require('millrace/postgres');
        const Item = schema({ id: field.int32(), name: field.string() });
        const options = { url: option.string(), mishap: option.string().default('') };

        module.exports = pipeline({ options }, (p, { url, mishap }) => {
          p.read(postgres(url, { table: 'items', schema: Item }))
            .reshuffle()
            .map((item) => ({ ...item, name: item.name.padEnd(4000) }))
            .parDo({
              startBundle() { this.seen = 0; },
              processElement(item, { emit }) {
                // By now at least one batch of this task has been staged.
                if (++this.seen === 700 && mishap && !existsSync(mishap)) {
                  writeFileSync(mishap, '');
                  if (mishap === 'kill') process.kill(process.pid, 'SIGKILL');
                  if (mishap === 'throw') throw new Error('Mishap.');
                  console.log('stalled');
                  return new Promise((resolve) => setTimeout(resolve, 60_000));
                }
                return emit(item);
              },
            })
            .write(postgres(url, { table: 'copy', schema: Item }));
        });`,
    }).link();
    const args = (...more: string[]) => [BIN, 'run', 'copy.js', '--url', db.url, '--workers', '2', ...more];
    const copied = () => db.sql('SELECT count(*)::int, count(DISTINCT id)::int FROM copy');

    test('each row is written once although a worker is killed mid-write', async () => {
      await fill(8000);
      const { stdout, stderr } = succeeded(await project.node(...args('--mishap', 'kill')));
      expect(project.read('kill')).toBe('');
      expect([await copied(), await db.tables()]).toEqual([[[8000, 8000]], ['copy', 'items']]);
      expect(stdout + stderr).not.toMatch(PASSWORD_IN_ANY_SPELLING);
    });

    test("a live driver's staging table is kept, and a killed one's is cleared by the next run", async () => {
      await fill(8000);
      const driver = project.start(process.execPath, args('--mishap', 'stall'));
      await driver.printed(/stalled/);
      const withStaging = ['items', expect.stringMatching(/^millrace_staging_/)];
      await write([]);
      expect(await db.tables()).toEqual(withStaging);
      driver.child.kill('SIGKILL');
      await until(async () => (await sessions()) === 0);
      expect(await db.tables()).toEqual(withStaging);
      await write([]);
      expect(await db.tables()).toEqual(['items']);
    });

    test('a checkpoint holds no password, and a resumed job reads the table anew', async () => {
      await fill(8000);
      const flags = args('--mishap', 'throw', '--checkpoint-dir', 'saved');
      const failed = await project.node(...flags);
      expect([failed.code, await db.tables()]).toEqual([1, ['items']]);
      const plan = succeeded(await project.millrace('explain', 'copy.js', '--url', db.url)).stdout;
      const saved = readdirSync(project.path('saved'), { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => readFileSync(join(entry.path, entry.name), 'latin1'));
      expect(plan).toContain('read items');
      expect(saved.length).toBeGreaterThan(2);
      expect([failed.stderr, plan, ...saved].join()).not.toMatch(PASSWORD_IN_ANY_SPELLING);
      await db.sql('UPDATE items SET id = -1 WHERE id = 0');
      succeeded(await project.node(...flags));
      expect(await db.sql('SELECT count(*)::int, min(id) FROM copy')).toEqual([[8000, -1]]);
    });

    test('the movie sample writes a table', async () => {
      const flags = ['--output', db.url, '--table', 'good movies'];
      const { stderr } = succeeded(await project.millrace('run', join(ROOT, 'samples/movies.ts'), ...flags));
      expect(await db.sql('SELECT count(*)::int, min("startYear") FROM "good movies"')).toEqual([[8, 1970]]);
      expect(stderr).not.toMatch(PASSWORD_IN_ANY_SPELLING);
    });
  });
});
