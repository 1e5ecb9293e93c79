import { Project, succeeded, BIN } from '../package/project';
import { describeWithPostgres } from '../servers/postgres';
import { readFixture, restore, type Fixture } from './fixtures';

const DIRECT = { runner: 'direct' };
const WORKERS = { workers: 2 };
const UNOPTIMISED = { runner: 'direct', optimize: false };

function restored(fixture: Fixture, port?: number): Project {
  const project = new Project().link();
  restore(fixture, project.folder, port);
  return project;
}

async function secondHalf(project: Project, args: string[], settings: object, env = {}) {
  const ended = await project.run(process.execPath, ['run.js', ...args], {
    SETTINGS: JSON.stringify(settings),
    ...env,
  });
  return JSON.parse(succeeded(ended).stdout);
}

describe('a job that the release began ends as it would have under the release', () => {
  test.each([
    ['batch', 'finished tasks, with their shuffle files, side inputs and parts', DIRECT],
    ['batch', 'the same, on workers', WORKERS],
    ['windows', 'each kind of window and trigger, joins and side inputs', DIRECT],
    ['windows', 'the same, on workers', WORKERS],
    ['combiners', 'the accumulator of each combiner, and keys of each type', DIRECT],
    ['combiners', 'the same, unoptimised', UNOPTIMISED],
    ['state', 'each kind of state and timer, metrics and counts of dead letters', DIRECT],
    ['staged', 'output that was staged and not committed', DIRECT],
    ['files', 'a dead-letter file and a list of shards', DIRECT],
  ])('%s: %s', async (name, _, settings) => {
    const fixture = readFixture(name);
    expect(await secondHalf(restored(fixture), [name], settings)).toEqual(fixture.expected);
  });

  test.each(['state', 'combiners'])(
    '%s: the same, with a stop on the way that stores the new formats',
    async (name) => {
      const fixture = readFixture(name);
      const project = restored(fixture);
      const formats = () =>
        new Set(project.read('checkpoint/millrace-stream/checkpoint.json').match(/"(format|version)":\d/g));
      expect(formats()).toEqual(new Set(['"format":1', '"version":1']));
      const events = project.read('events.js');
      project.write({ 'events.js': events.replace('READS.slice(0, 2) : READS', '[] : READS.slice(0, 3)') });
      await secondHalf(project, [name, '4'], DIRECT);
      project.write({ 'events.js': events });
      expect([...formats()]).toEqual(expect.arrayContaining(['"format":2', '"version":2']));
      expect(await secondHalf(project, [name], DIRECT)).toEqual(fixture.expected);
    },
  );

  test('offsets: of tailFile, watchFiles and ticker', async () => {
    const fixture = readFixture('offsets');
    expect(await secondHalf(restored(fixture), ['offsets', '2'], DIRECT)).toEqual(fixture.expected);
  });
});

describe("the release's stream resumes with a changed pipeline", () => {
  function changed(name: string, ...edits: [string, string][]) {
    const project = restored(readFixture(name));
    const source = edits.reduce((text, edit) => text.replace(...edit), project.read(`${name}.js`));
    project.write({ [`${name}.js`]: source });
    return secondHalf(project, [name], DIRECT);
  }

  test('a renamed step with more state and timers, and a new source, step and sink', async () => {
    const added =
      'p.create([1, 2]).union(byUser.map(() => 0)).keyBy(() => 0).stateful({ process: ([, n]) => n ? [`${n}`] : [] })';
    const { files, ...totals } = await changed(
      'state',
      ['{ coders: [money] }', "{ coders: [money], renamedFrom: { always: 'global' } }"],
      ["named('global')", "named('always')"],
      ['{ last: state', '{ added: state.value(), last: state'],
      ['timers: { quiet', 'timers: { added: timer.eventTime(), quiet'],
      ['onTimer: {', 'onTimer: { added() {},'],
      ['  failed.map', `  ${added}.write(text('out/added.txt'));\n  failed.map`],
    );
    const { 'added.txt': lines, ...others } = files;
    expect([lines, { ...totals, files: others }]).toEqual([['', '1', '2'], readFixture('state').expected]);
  });

  test('more lateness, which leaves expired windows expired', async () => {
    const { files } = await changed(
      'windows',
      ["allowedLateness: '1m'", "allowedLateness: '1h'"],
      ["amounts.window(m.fixedWindows('1m'))", "amounts.window(m.fixedWindows('1m'), late)"],
    );
    const before = (readFixture('windows').expected as any).files;
    for (const name of ['join.txt', 'distinct.txt', 'sliding-sums.txt']) expect(files[name]).toEqual(before[name]);
    expect(files['fixed-sums.txt']).toEqual(expect.arrayContaining(before['fixed-sums.txt']));
  });

  test('but not with state of another kind', async () => {
    await expect(changed('state', ['bag: state.bag()', 'bag: state.value()'])).rejects.toThrow(
      /step "global": its windows/,
    );
  });
});

test("the release's batch checkpoint is not used once a source file has changed", async () => {
  const fixture = readFixture('batch');
  const project = restored(fixture);
  project.write({ 'events.js': `${project.read('events.js')}// Changed.\n` });
  expect(await secondHalf(project, ['batch'], DIRECT)).toEqual({ ...fixture.expected, resumed: 0 });
});

describeWithPostgres("the release's stream to PostgreSQL", (db) => {
  test.each([true, false])('writes each row once, whether its last commit went through: %s', async (committed) => {
    const fixture = readFixture('postgres');
    await db.sql('CREATE TABLE millrace_streams (stream text PRIMARY KEY, checkpoint bigint NOT NULL)');
    await db.sql('CREATE TABLE events (time float8, "user" text, amount float8)');
    const { events, millrace_streams: streams } = fixture.tables!;
    const afterFirstCommit = { events: events.slice(0, 4), millrace_streams: [[streams[0][0], 1]] };
    for (const [table, rows] of Object.entries(committed ? fixture.tables! : afterFirstCommit)) {
      for (const row of rows) await db.sql(`INSERT INTO ${table} VALUES (${row.map((_, at) => `$${at + 1}`)})`, row);
    }
    await secondHalf(restored(fixture, db.port), ['postgres'], DIRECT, { DATABASE_URL: db.url });
    expect(await db.sql('SELECT count(*)::int, count(DISTINCT amount)::int FROM events')).toEqual([[15, 15]]);
  });
});

test("the release's job records are listed, with their logs", async () => {
  const project = restored(readFixture('records'));
  const millrace = (...args: string[]) =>
    project.run(process.execPath, [BIN, ...args], { MILLRACE_HOME: project.path('home') });
  const { stdout } = succeeded(await millrace('jobs', '--json'));
  const jobs = stdout
    .trim()
    .split('\n')
    .flatMap((line) => JSON.parse(line));
  expect(jobs).toMatchObject([
    { state: 'unknown', file: expect.stringContaining('state.js'), stream: { recordsRead: 8 } },
    { state: 'failed', exitCode: 1 },
    { state: 'done', exitCode: 0 },
  ]);
  expect((await millrace('logs', jobs[1].id)).stdout).toContain('End of the first half');
  expect((await millrace('status', jobs[1].id, '--wait')).code).toBe(1);
});
