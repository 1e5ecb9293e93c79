import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import fc from 'fast-check';
import { field, jsonl, schema } from '../../../lib';
import { bigquery } from '../../../lib/bigquery';
import { SINK } from '../../../lib/plan/sink';
import { assertSameElements } from '../../../lib/testing';
import { BIN, Project, ROOT, succeeded } from '../../package/project';
import { EXACT_FIELDS, exactRows, NULLABLE_FIELDS } from '../../schema/exact-values';
import { BigQueryStandIn, PROJECT, type Mishap } from '../../servers/bigquery';
import { checkCall } from '../../servers/bigquery-types';
import { outputsOf, run } from '../../transforms/run';
import { folder } from '../driver';
import { mapValues, recordOf, samplesOf, SCALAR_FIELDS, SCALAR_VALUES } from '../every-type';

const service = new BigQueryStandIn();
const project = new Project({ 'key.json': JSON.stringify(service.credentials) }).link();
const COLUMNS = [
  { name: 'id', type: 'INTEGER', mode: 'REQUIRED' },
  { name: 'name', type: 'STRING', mode: 'REQUIRED' },
];
const items = (count: number) => Array.from({ length: count }, (_, id) => ({ id, name: `item ${id}` }));
const itemTable = (count: number, more = {}) => ({ schema: { fields: COLUMNS }, rows: items(count), ...more });
const stored = () => service.tables.get('data.items')?.rows.map(({ id, name }) => ({ id: Number(id), name }));
const tableNames = () => [...service.tables.keys()];
const environment = () => ({
  BIGQUERY_EMULATOR_HOST: service.url,
  GOOGLE_APPLICATION_CREDENTIALS: project.path('key.json'),
  GOOGLE_CLOUD_PROJECT: PROJECT,
  METADATA_SERVER_DETECTION: 'none',
});

let host: ChildProcess;

beforeAll(async () => {
  await service.start();
  host = fork(join(__dirname, 'host.js'), {
    serialization: 'advanced',
    execArgv: [],
    env: { ...process.env, ...environment() },
  });
});
beforeEach(() => service.reset());
afterEach(() => expect(service.departures).toEqual([]));
afterAll(() => {
  host.kill();
  service.stop();
});

async function ask(action: string, options: object = {}, argument?: unknown) {
  const client = { apiEndpoint: service.url, projectId: PROJECT, credentials: service.credentials };
  host.send({
    action,
    options: { ...('query' in options ? {} : { table: 'data.items' }), ...client, ...options },
    argument,
  });
  const [{ value, message, shown }] = await once(host, 'message');
  if (message !== undefined) throw Object.assign(new Error(message), { shown });
  return value;
}

const read = async (options = {}) => (await ask('read', options)).outputs.rows;
const write = (rows: object[], options = {}) => ask('write', options, rows);

/** Makes the first call that matches go wrong. */
function onceOn(pattern: RegExp, mishap: Mishap) {
  const happened = jest.fn(() => mishap);
  service.mishap = (call, body) => happened.mock.calls.length === 0 && pattern.test(`${call} ${body}`) && happened();
  return happened;
}

test("the stand-in notices what departs from Google's types", () => {
  const url = new URL('http://127.0.0.1/bigquery/v2/projects/a/jobs?place=EU');
  expect(checkCall('POST', url, { configuration: { copy: { sources: [] } } }, { id: 1 })).toEqual([
    'POST jobs: ?place',
    'POST jobs: IJob.configuration.copy has no sources',
    'POST jobs: IJob.id is 1',
  ]);
});

describe('values', () => {
  test('every field type comes back as it was written, in a table made from the schema', async () => {
    const nested = {
      row: field.row(SCALAR_FIELDS),
      rows: field.array(field.row({ list: field.array(field.int64()) })),
    };
    const options = { schema: schema({ ...mapValues(SCALAR_FIELDS, (each: any) => each.nullable()), ...nested }) };
    const rows = samplesOf({
      ...mapValues(SCALAR_VALUES, (value) => fc.option(value)),
      row: recordOf(SCALAR_VALUES),
      rows: fc.array(recordOf({ list: fc.array(SCALAR_VALUES.int64) })),
    });
    await write(rows, options);
    assertSameElements(await read(options), rows);
    const columns = service.tables.get('data.items')!.schema.fields;
    expect(columns.map(({ type }) => type).join()).toBe(
      'INTEGER,INTEGER,INTEGER,INTEGER,BIGNUMERIC,FLOAT,FLOAT,STRING,BOOLEAN,BYTES,TIMESTAMP,RECORD,RECORD',
    );
    expect(columns.slice(-3).map(({ mode }) => mode)).toEqual(['NULLABLE', 'REQUIRED', 'REPEATED']);
  });

  test('exact types come back as they were written, in columns of their own types', async () => {
    const options = { schema: schema({ ...NULLABLE_FIELDS, prices: EXACT_FIELDS.prices }) };
    const rows = exactRows(60).map((row) => ({ ...row, prices: row.prices ?? new Map() }));
    const [given, back] = ['given', 'back'].map((name) => ({ ...options, path: project.path(`${name}.jsonl`) }));
    await run((p) => void p.create(rows).write(jsonl(given.path, options)));
    await ask('copyIn', options, given);
    await ask('copyOut', options, back);
    assertSameElements((await outputsOf((p) => ({ rows: p.read(jsonl(back.path, options)) }))).rows, rows);
    const columns = service.tables.get('data.items')!.schema.fields;
    expect(columns.map(({ type }) => type).join()).toBe(
      'NUMERIC,NUMERIC,NUMERIC,DATE,TIME,TIMESTAMP,DATETIME,STRING,NUMERIC,RECORD',
    );
  });

  test("an existing table's types, order and case are followed", async () => {
    const types = { unused: 'STRING', Day: 'DATE', local: 'DATETIME', doc: 'JSON', raw: 'JSON' };
    service.put('data.items', {
      schema: { fields: Object.entries(types).map(([name, type]) => ({ name, type })) },
      rows: [],
    });
    const fields = { doc: field.row({ a: field.int32() }), raw: field.string(), day: field.datetime() };
    const options = { schema: schema({ ...fields, at: field.datetime().from('local') }) };
    const row = { doc: { a: 1 }, raw: '{"b":[2]}', day: new Date('2020-01-02Z'), at: new Date(1234567) };
    await write([row], options);
    assertSameElements(await read(options), [row]);
  });

  test('a timestamp keeps its microseconds as a string, also before 1970', async () => {
    service.put('data.items', { schema: { fields: [{ name: 'at', type: 'TIMESTAMP' }] }, rows: [{ at: '-1' }] });
    expect(await read({ schema: schema({ at: field.string() }) })).toEqual([{ at: '1969-12-31T23:59:59.999999Z' }]);
  });

  test('rows that BigQuery would change or refuse are dead letters', async () => {
    const fields = {
      price: field.decimal(),
      tags: field.array(field.string().nullable()).nullable(),
      at: field.datetime(),
    };
    const good = { price: '1.5', tags: [], at: new Date(0) };
    const changes = [
      { price: `0.${'1'.repeat(39)}` },
      { tags: null },
      { tags: [null] },
      { tags: ['\ud83d'] },
      { more: 1 },
    ];
    const bad = [...changes, { at: new Date('0000-06-01T00:00Z') }].map((change) => ({ ...good, ...change }));
    const { outputs } = await ask('writeLeniently', { schema: schema(fields) }, [...bad, good]);
    assertSameElements(
      outputs.failed.map(({ element }: any) => element),
      bad,
    );
    expect(service.tables.get('data.items')!.rows).toEqual([{ price: '1.5', tags: [], at: '0' }]);
  });

  test('rows that do not fit the schema are dead letters when read', async () => {
    service.put('data.items', { ...itemTable(0), rows: [{ id: 2 ** 40, name: 'big' }, { id: 1 }, ...items(1)] });
    const { rows, failed } = (await ask('readLeniently')).outputs;
    expect(rows).toEqual(items(1));
    expect(failed.map(({ error }: any) => error.message)).toEqual([
      'Column id is int32, but holds "1099511627776".',
      'Column name is string, but holds NULL.',
    ]);
  });
});

describe('reading', () => {
  test.each([0, 1, 250])('the splits of a table of %i rows are exactly the whole, over many pages', async (count) => {
    service.put('data.items', itemTable(count));
    expect((await ask('check', { table: `${PROJECT}.data.items` }, items(count))).elements).toEqual(items(count));
    expect(service.calls.some((call) => call.includes('pageToken'))).toBe(count === 250);
    expect(service.jobs.size).toBe(0);
  });

  test('a query runs once, its parameters stay data, and its result is read in parallel', async () => {
    service.results.set('SELECT @a', itemTable(100));
    const params = { a: "'; {{projectId}}", b: 2n ** 60n, c: [1, 2.5], d: new Date(0) };
    const { outputs, tasks } = await ask('read', { query: 'SELECT @a', params });
    expect([outputs.rows, service.jobs.size, tasks.total > 1]).toEqual([items(100), 1, true]);
    expect([...service.jobs.values()][0].configuration.query.queryParameters).toEqual([
      { name: 'a', parameterType: { type: 'STRING' }, parameterValue: { value: params.a } },
      { name: 'b', parameterType: { type: 'INT64' }, parameterValue: { value: '1152921504606846976' } },
      {
        name: 'c',
        parameterType: { type: 'ARRAY', arrayType: { type: 'FLOAT64' } },
        parameterValue: { arrayValues: [{ value: '1' }, { value: '2.5' }] },
      },
      { name: 'd', parameterType: { type: 'TIMESTAMP' }, parameterValue: { value: '1970-01-01T00:00:00.000Z' } },
    ]);
  });

  test.each([{ type: 'VIEW' }, { streamingBuffer: {} }, { clustering: {} }])(
    '%o is read through a query',
    async (more) => {
      service.put('data.items', itemTable(0, more));
      service.results.set(`SELECT \`id\`, \`name\` FROM \`${PROJECT}.data.items\``, itemTable(3));
      expect(await read()).toEqual(items(3));
    },
  );

  test.each([
    [{ timePartitioning: { type: 'DAY' } }, "_PARTITIONTIME IS NULL OR _PARTITIONTIME >= '0001-01-01'"],
    [{ timePartitioning: { type: 'DAY', field: 'at' } }, "`at` IS NULL OR `at` >= '0001-01-01'"],
    [{ rangePartitioning: { field: 'id' } }, '`id` IS NULL OR `id` >= -9223372036854775808'],
  ])('a table that requires a filter on %j is given one that all rows pass', async (partitioning, filter) => {
    service.put('data.items', itemTable(0, { ...partitioning, clustering: {}, requirePartitionFilter: true }));
    service.results.set(`SELECT \`id\`, \`name\` FROM \`${PROJECT}.data.items\` WHERE ${filter}`, itemTable(3));
    expect(await read()).toEqual(items(3));
  });

  test.each([0, 101])('a table that changes to %i rows while it is read fails the job', async (count) => {
    service.put('data.items', itemTable(100));
    service.mishap = (call) => void (call.includes('/data?') && service.put('data.items', itemTable(count)));
    await expect(read()).rejects.toThrow('changed while the job read it');
  });

  test.each<Mishap>([
    'drop before',
    'cut short',
    { status: 403, reason: 'rateLimitExceeded' },
    { status: 403, reason: 'quotaExceeded', message: 'Your project exceeded quota for tabledata.list bytes.' },
    { status: 429, reason: 'resourceExhausted' },
    { status: 503, reason: 'backendError' },
  ])('a page is asked for again after %j', async (mishap) => {
    service.put('data.items', itemTable(400));
    const happened = onceOn(/pageToken/, mishap);
    expect(await read()).toEqual(items(400));
    expect(happened).toHaveBeenCalled();
  });

  test('a query whose creation was not confirmed still gives its rows', async () => {
    service.results.set('SELECT 1', itemTable(3));
    const happened = onceOn(/POST/, 'drop after');
    expect(await read({ query: 'SELECT 1' })).toEqual(items(3));
    expect(happened).toHaveBeenCalled();
  });

  test.each<[object, RegExp]>([
    [{ table: 'data.absent' }, /answered 404: Not found: Table/],
    [{ table: 'data.items`; DROP TABLE x' }, /not named as project.dataset.table/],
    [{ table: 'data.../jobs' }, /not named as project.dataset.table/],
    [{ schema: schema({ title: field.string() }) }, /no column "title". It has: id, name/],
    [{ schema: schema({ id: field.array(field.int32()) }) }, /id is array, but its column is INTEGER/],
    [{ query: 'SELEC' }, /Syntax error in SELEC \(invalidQuery\)/],
    [{ query: 'SELECT @a', params: { a: null } }, /parameter a holds null/],
    [{ writeDisposition: 'append' }, /must be one of WRITE_EMPTY/],
  ])('a mistake gets a clear error: %#', async (options, message) => {
    service.put('data.items', itemTable(1));
    await expect(read(options)).rejects.toThrow(message);
  });
});

describe('writing', () => {
  const APPEND = { writeDisposition: 'WRITE_APPEND' };
  const [added] = items(3).slice(2);

  test.each([
    ['WRITE_APPEND', 2, [added], items(3)],
    ['WRITE_TRUNCATE', 2, [added], [added]],
    ['WRITE_TRUNCATE', 2, [], []],
    ['WRITE_EMPTY', 0, [added], [added]],
  ])('%s on %i rows of a partitioned table, with %j', async (writeDisposition, count, rows, expected) => {
    service.put('data.items', itemTable(count, { timePartitioning: { type: 'DAY' } }));
    await write(rows, { writeDisposition, createDisposition: 'CREATE_NEVER' });
    expect([stored(), tableNames()]).toEqual([expected, ['data.items']]);
  });

  test('the table goes from none of the rows to all of them, while staging tables have an expiry', async () => {
    const [sizes, expiries] = [new Set(), new Set()];
    service.mishap = () => {
      sizes.add(stored()?.length);
      for (const [name, table] of service.tables)
        expiries.add(`${name === 'data.items'} ${table.expirationTime > Date.now()}`);
      return undefined;
    };
    await write(items(20));
    expect([...sizes]).toEqual([undefined, 20]);
    expect([...expiries]).toEqual(['false true', 'true false']);
  });

  test.each<[string, object]>([
    ['row access policies', { policies: [{ filterPredicate: 'id > 0' }] }],
    ['policies that the role cannot list', { policies: [{}] }],
    ['keys', { tableConstraints: { primaryKey: { columns: ['id'] } } }],
    ['need of a filter', { timePartitioning: { type: 'DAY' }, requirePartitionFilter: true }],
  ])('WRITE_TRUNCATE leaves a table its %s', async (name, guards) => {
    service.put('data.items', itemTable(30, guards));
    service.mishap = (call) =>
      call.includes('rowAccessPolicies') && name.includes('cannot list') && { status: 403, reason: 'accessDenied' };
    await write(items(20), { writeDisposition: 'WRITE_TRUNCATE' });
    expect([stored(), tableNames()]).toEqual([items(20), ['data.items']]);
    expect(service.tables.get('data.items')).toMatchObject(guards);
  });

  test("old rows outlast the dataset's expiry for new partitions", async () => {
    service.partitionExpiry = '1000';
    service.put('data.items', itemTable(0, { timePartitioning: { type: 'DAY' } }));
    await write([{ id: -1, name: 'old' }], APPEND);
    expect(stored()).toEqual([{ id: -1, name: 'old' }]);
  });

  test('staged rows that vanish fail the job before the table changes', async () => {
    service.put('data.items', itemTable(2));
    service.mishap = (call) => {
      for (const [name, table] of service.tables)
        if (/GET \S+tables\/millrace/.test(call) && name !== 'data.items') table.rows = [];
      return undefined;
    };
    await expect(write([added], { writeDisposition: 'WRITE_TRUNCATE' })).rejects.toThrow('hold 0 of the 1 rows');
    expect(stored()).toEqual(items(2));
  });

  test('the table does not keep an expiry that it inherits', async () => {
    service.copiesInheritExpiry = true;
    await write([added]);
    expect(service.tables.get('data.items')!.expirationTime).toBeNull();
  });

  test('a large task is loaded in several jobs', async () => {
    const rows = items(5).map((item) => ({ ...item, name: item.name.padEnd(5 * 2 ** 20) }));
    await ask('writeTogether', {}, rows);
    expect(stored()!.map(({ id, name }) => [id, name.length])).toEqual(rows.map(({ id, name }) => [id, name.length]));
    expect([...service.jobs.values()].filter((job) => job.configuration.load)).toHaveLength(2);
  });

  test('more tasks than one copy job takes are merged first', async () => {
    const parts = items(2401).map((item) => {
      service.put(`data.part_${item.id}`, { ...itemTable(0), rows: [item] });
      return { table: { projectId: PROJECT, datasetId: 'data', tableId: `part_${item.id}` }, rows: 1 };
    });
    await ask('commitParts', {}, parts);
    assertSameElements(stored()!, items(2401));
  });

  test.each<[string, RegExp, Mishap, boolean]>([
    ["a staging table's answer is lost", /POST \S+\/tables/, 'drop after', true],
    ['an upload is lost', /upload/, 'drop before', false],
    ["an upload's answer is lost", /upload/, 'drop after', true],
    ['an upload is throttled', /upload/, { status: 403, reason: 'rateLimitExceeded' }, false],
    ['a poll fails', /GET \S+\/jobs/, { status: 500, reason: 'internalError' }, false],
    ["the commit's answer is lost", /"copy"/, 'drop after', true],
  ])('each row is written once when %s', async (_, pattern, mishap, meetsDuplicate) => {
    service.put('data.items', itemTable(2));
    const happened = onceOn(pattern, mishap);
    await write([added], APPEND);
    expect([stored(), tableNames()]).toEqual([items(3), ['data.items']]);
    expect(happened).toHaveBeenCalled();
    expect(service.calls.some((call) => call.endsWith(' 409'))).toBe(meetsDuplicate);
  });

  test('a job that fails for a reason that passes runs again under a new id', async () => {
    service.jobFailure = ({ jobReference }) => jobReference.jobId.endsWith('_1') && 'backendError';
    await write(items(1));
    expect([stored(), service.jobs.size]).toEqual([items(1), 4]);
  });

  test.each<[object[], object, string, RegExp]>([
    [[added], {}, '', /already has rows.\nSet writeDisposition/],
    [[added], { table: 'data.absent', createDisposition: 'CREATE_NEVER' }, '', /no table .*CREATE_NEVER/],
    [[added], { table: 'absent.items' }, '', /Not found: Dataset/],
    [[], { table: 'data.grid', schema: schema({ a: field.array(field.array(field.byte())) }) }, '', /array of arrays/],
    [[added, {}], { writeDisposition: 'WRITE_TRUNCATE' }, '', /Field id is int32/],
    [[added], APPEND, 'load', /load_0_1 failed: .*quotaExceeded/],
    [[added], APPEND, 'copy', /commit_1 failed: .*quotaExceeded/],
  ])('a failed job leaves the old rows and no staging table: %#', async (rows, options, failing, message) => {
    service.put('data.items', itemTable(2));
    service.jobFailure = ({ configuration }) => failing in configuration && 'quotaExceeded';
    await expect(write(rows, options)).rejects.toThrow(message);
    expect([stored(), tableNames()]).toEqual([items(2), ['data.items']]);
  });

  test('a commit whose outcome cannot be learnt names its job, and is not repeated', async () => {
    service.mishap = (call) => /GET \S+_commit_/.test(call) && 'drop after';
    await expect(write(items(1), { attempts: 2 })).rejects.toThrow(/job \w+_commit_1 is not known.*tried 2 times/);
    expect(stored()).toEqual(items(1));
  });
});

describe('a stream', () => {
  const stream = (rows: object[], settings: object, options = {}) => ask('stream', options, { rows, settings });
  const commits = () => [...service.jobs.keys()].filter((id) => id.includes('_commit_'));

  test('appends at each checkpoint, to a table that it makes, and goes on in the next run', async () => {
    const settings = { checkpointDir: folder(), checkpointEvery: 0 };
    const rows = [...items(5), { id: 5, name: 'é\u2028\r\n' }];
    await stream(rows.slice(0, 3), settings);
    await stream(rows, settings);
    expect([stored(), tableNames(), commits().length]).toEqual([rows, ['data.items'], 4]);
  });

  test('keeps within the quota of changes to a table, unless told how often to checkpoint', async () => {
    const { checkpointEveryMs } = bigquery({ table: 'data.items', schema: schema({ id: field.int32() }) })[SINK];
    expect(86_400_000 / checkpointEveryMs!).toBeLessThan(1500);
    await stream(items(20), {});
    expect([stored(), commits().length <= 2]).toEqual([items(20), true]);
  });

  test.each<[string, () => void]>([
    ['the load is refused', () => (service.jobFailure = ({ configuration }) => configuration.load && 'invalid')],
    ['the copy fails', () => (service.jobFailure = ({ configuration }) => configuration.copy && 'quotaExceeded')],
    ['the copy is never ordered', () => (service.mishap = (_, body) => body.includes('"copy"') && 'drop before')],
    ['the copy is not heard of', () => (service.mishap = (call) => /GET \S+_commit_/.test(call) && 'drop after')],
  ])('has each row once after a run in which %s', async (_, arrange) => {
    const settings = { checkpointDir: folder(), checkpointEvery: 0 };
    await stream(items(2), settings);
    arrange();
    await expect(stream(items(4), settings, { attempts: 1 })).rejects.toThrow('BigQuery');
    Object.assign(service, { mishap: () => undefined, jobFailure: () => undefined });
    await stream(items(6), settings, { attempts: 1 });
    expect([stored(), tableNames()]).toEqual([items(6), ['data.items']]);
  });

  test('cannot truncate', async () => {
    await expect(stream([], {}, { writeDisposition: 'WRITE_TRUNCATE' })).rejects.toThrow(
      "Use the writeDisposition 'WRITE_APPEND'",
    );
  });
});

describe('credentials', () => {
  test.each<Mishap>(['drop before', { status: 403, reason: 'accessDenied' }, { status: 503, reason: 'backendError' }])(
    'neither the key nor a token is in the error after %j',
    async (mishap) => {
      service.mishap = () => mishap;
      for (const action of ['read', 'write']) {
        const { shown } = await ask(action, { attempts: 1 }, []).catch((error) => error);
        expect(shown).toMatch(/Not for \[secret\]|connection to BigQuery failed/);
        expect(shown).not.toMatch(/eyJ|PRIVATE KEY|Bearer/);
      }
    },
  );

  test('a key in the wrong place is not shown', async () => {
    const { shown } = await read({ credentials: JSON.stringify(service.credentials) }).catch((error) => error);
    expect(shown).toContain('must be an object');
    expect(shown).not.toContain('PRIVATE KEY');
  });
});

describe('with worker processes', () => {
  const millrace = (args: string[], more = {}) =>
    project.run(process.execPath, [BIN, 'run', ...args, '--workers', '2'], { ...environment(), ...more });
  const TORNADOES = join(ROOT, 'samples/tornadoes.ts');

  test('each row is written once although a worker is killed after a load', async () => {
    project.write({
      'job.js': `
        const { existsSync, writeFileSync } = require('node:fs');
        const { field, pipeline, schema } = require('millrace');
        const { bigquery } = require('millrace/bigquery');
        const Item = schema({ id: field.int32(), name: field.string() });
        module.exports = pipeline((p) => {
          p.impulse()
            .parDo(function* () {
              // The second row is only taken once the first has been loaded.
              for (const id of [0, 1]) yield { id, name: 'x'.repeat(2 ** 24) };
              if (existsSync('killed')) return;
              writeFileSync('killed', '');
              process.kill(process.pid, 'SIGKILL');
            })
            .write(bigquery({ table: 'data.items', schema: Item }));
        });`,
    });
    succeeded(await millrace(['job.js']));
    expect([stored()!.map(({ id }) => id), tableNames()]).toEqual([[0, 1], ['data.items']]);
    expect([...service.jobs.values()].filter((job) => job.statistics?.load)).toHaveLength(3);
  });

  test('the tornado sample counts its own file', async () => {
    succeeded(await millrace([TORNADOES]));
    expect(project.lines('out/tornadoes.csv').sort()).toEqual([
      '11,1',
      '3,1',
      '4,3',
      '5,4',
      '6,2',
      'month,tornado_count',
    ]);
  });

  test('the tornado sample counts from one table into another', async () => {
    const fields = Object.entries({ tornado: 'BOOLEAN', month: 'INTEGER' }).map(([name, type]) => ({ name, type }));
    const rows = items(120).map(({ id }) => ({ month: (id % 12) + 1, tornado: id % 12 < 2 ? id > 0 : null }));
    service.put('data.weather', { schema: { fields }, rows });
    succeeded(await millrace([TORNADOES, '--input', 'bigquery://data.weather', '--output', 'bigquery://data.counts']));
    assertSameElements(service.tables.get('data.counts')!.rows, [
      { month: '1', tornado_count: '9' },
      { month: '2', tornado_count: '10' },
    ]);
  });

  test('the movie sample writes a table', async () => {
    succeeded(await millrace([join(ROOT, 'samples/movies.ts'), '--output', `bigquery://${PROJECT}.data.movies`]));
    const titles = service.tables.get('data.movies')!.rows.map((row) => row.primaryTitle);
    expect([titles.length, titles]).toEqual([8, expect.arrayContaining(['Vanishing Point'])]);
  });

  test('a damaged key file is not quoted', async () => {
    project.write({ 'damaged.json': '{ "private_key": hush-hush }' });
    const damaged = { GOOGLE_APPLICATION_CREDENTIALS: project.path('damaged.json') };
    const { stderr } = await millrace([TORNADOES, '--input', 'bigquery://data.weather'], damaged);
    expect(stderr).toContain('The key file is not valid JSON');
    expect(stderr).not.toContain('hush');
  });
});
