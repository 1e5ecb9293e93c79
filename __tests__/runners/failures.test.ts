import { readdirSync, readFileSync, statSync } from 'node:fs';
import { AbortError, defineSink, JobError, pipeline, text, UsageError, type LogEntry } from 'millrace';
import { BIN, succeeded } from '../package/project';
import { isAlive, Scene, TROUBLED, until } from './fixtures/scene';
import { chatty, troubled } from './fixtures/troubled';

const lineOf = (text: string) =>
  readFileSync(`${__dirname}/fixtures/troubled.ts`, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;

const METRICS = {
  counters: { rows: 300 },
  distributions: { ids: { count: 300, sum: 44850, min: 0, max: 299, mean: 149.5 } },
  gauges: { last: 299 },
};

let scene: Scene;
beforeEach(() => void (scene = new Scene()));

const run = (options: object, settings: object = {}) =>
  troubled.run({ folder: scene.folder, ...options }, { workers: 2, tempDir: scene.tempDir, ...settings });
const start = (args: string[], env?: Record<string, string>) =>
  scene.start(
    process.execPath,
    [BIN, 'run', TROUBLED, '--folder', scene.folder, '--temp-dir', scene.tempDir, ...args],
    env,
  );

describe.each(['local', 'direct'])('on %s', (runner) => {
  test('a callback that throws fails the job with its step, line, element and stack, and leaves nothing', async () => {
    const error = await run({ trouble: 'throw' }, { runner }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(JobError);
    expect(error).toMatchObject({
      step: 'check',
      location: `troubled.ts:${lineOf('.tap(({ id })')}`,
      position: { file: scene.path('rows.csv'), line: 152 },
      element: "{ id: 150, name: 'row 150' }",
      cause: { name: 'RangeError', message: 'no room for 150', code: 'E_ROOM' },
    });
    expect(error.message).toMatch(
      /^Step "check" \(troubled.ts:\d+\) failed at .*rows.csv:152\nRangeError: no room for 150\n/,
    );
    for (const text of [error.message, error.cause.stack]) {
      expect(text).toMatch(new RegExp(`at rejectRow \\(.*troubled.ts:${lineOf('new RangeError')}:`));
    }
    expect(scene.noted('troubled')).toHaveLength(1);
    expect(scene.noted('teardown').sort()).toEqual(scene.noted('setup').sort());
    scene.expectNoTrace();
  });

  test('an aborted signal ends a job that is stuck in an await, and tears it down', async () => {
    const controller = new AbortController();
    const job = run({ trouble: 'stall' }, { runner, signal: controller.signal }).catch((thrown) => thrown);
    await until(() => scene.noted('troubled').length > 0);
    const [folder] = readdirSync(scene.tempDir);
    expect(statSync(scene.path('temp', folder)).mode & 0o777).toBe(0o700);
    controller.abort('enough');
    expect(await job).toBeInstanceOf(AbortError);
    expect(await job).toHaveProperty('cause', 'enough');
    expect(scene.noted('teardown').sort()).toEqual(scene.noted('setup').sort());
    scene.expectNoTrace();
  });

  test('an input that changes while it is read fails the job', async () => {
    await expect(run({ trouble: 'grow' }, { runner })).rejects.toThrow(/rows.csv changed while the job was reading it/);
    scene.expectNoTrace();
  });
});

describe('a worker that dies', () => {
  test.each(['kill', 'exit'])('by %s is replaced, and output and metrics stay exact', async (trouble) => {
    const result = await run({ trouble, times: 3 });
    expect(result.tasks.retried).toBe(3);
    expect(result.metrics).toEqual(METRICS);
    scene.expectOutput();
  });

  test('four times on one task fails the job, which says why', async () => {
    await expect(run({ trouble: 'exit' })).rejects.toThrow(
      /stage "read rows.csv.*was lost 4 times.*exited with code 3/,
    );
    expect(scene.noted('troubled')).toHaveLength(4);
    scene.expectNoTrace();
  });

  test('for lack of memory is reported as such', async () => {
    const { ended } = start(['--trouble', 'hog', '--attempts', '2'], { NODE_OPTIONS: '--max-old-space-size=64' });
    expect(await ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/lost 2 times.*ran out of memory/) });
    scene.expectNoTrace();
  });

  test('of an error that nothing caught fails the job at once', async () => {
    await expect(run({ trouble: 'stray' })).rejects.toThrow(/nobody waits for this[^]*promise that is not awaited/);
    expect(scene.noted('troubled')).toHaveLength(1);
    scene.expectNoTrace();
  });
});

test('the task timeout ends a hang, and the task is tried again', async () => {
  const result = await run({ trouble: 'spin', times: 1 }, { taskTimeout: '3s' });
  expect(result.tasks.retried).toBeGreaterThan(0);
  expect(result.metrics).toEqual(METRICS);
  scene.expectOutput();
});

test('a task that always hangs fails the job with the timeout', async () => {
  await expect(run({ trouble: 'stall' }, { taskTimeout: 500, attempts: 1 })).rejects.toThrow(/task timeout of 500 ms/);
  scene.expectNoTrace();
});

test.each([
  ['SIGINT', 'stall'],
  ['SIGTERM', 'spin'],
] as const)('%s ends a job in a %s with code 130, and leaves nothing', async (signal, trouble) => {
  const { child, ended } = start(['--trouble', trouble]);
  await until(() => scene.noted('troubled').length > 0);
  child.kill(signal);
  expect((await ended).code).toBe(130);
  scene.expectNoTrace();
});

test('when the driver is killed, even a spinning worker exits, and the next run clears what was left', async () => {
  const { child, ended } = start(['--trouble', 'spin']);
  await until(() => scene.noted('troubled').length > 0);
  child.kill('SIGKILL');
  await ended;
  await until(() => !scene.noted('setup').some(isAlive));
  expect(readdirSync(scene.tempDir)).toHaveLength(1);
  expect(scene.read('out/rows.jsonl')).toBe('earlier\n');
  succeeded(await start([]).ended);
  scene.expectOutput();
});

test('a disk that takes no more fails the job, and leaves nothing', async () => {
  scene.write({ 'rows.csv': `id,name\n${'1,a name that is long enough to fill the disk\n'.repeat(100_000)}` });
  const command = [process.execPath, BIN, 'run', TROUBLED, '--folder', scene.folder, '--temp-dir', scene.tempDir];
  const { code, stderr } = await scene.run('sh', ['-c', 'ulimit -f 400; exec "$@"', 'sh', ...command]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/Step "write rows.jsonl".*\nCannot write .*rows.jsonl/)]);
  scene.expectNoTrace();
});

test('a target that cannot be written is reported before any step runs', async () => {
  scene.write({ 'out/counts.txt/in-the-way': '' });
  await expect(run({})).rejects.toThrow(/Step "write counts.txt".*\n.*counts.txt/);
  expect(scene.noted('setup')).toEqual([]);
  expect(readdirSync(scene.path('out')).sort()).toEqual(['counts.txt', 'rows.jsonl']);
});

test('a failure between two commits says which sink committed', async () => {
  const refusing = defineSink({
    name: 'refusing',
    begin: () => ({ ticket: null, commit: () => Promise.reject(new Error('refused')), abort() {} }),
    open: () => ({ write() {}, finish: () => null }),
  });
  const job = pipeline((p) => {
    for (const sink of [text(scene.path('first.txt')), refusing]) p.create(['line']).write(sink);
  });
  await expect(job.run({}, { runner: 'direct' })).rejects.toThrow(
    /had already committed: .*first.txt\. The others have not/,
  );
});

test('a temporary folder that cannot be made is named', async () => {
  await expect(run({}, { tempDir: scene.path('rows.csv/below') })).rejects.toThrow(/temporary folder in .*below/);
});

test.each([
  [{ workers: 0 }, /workers must be a whole number from 1, not 0/],
  [{ memory: 'lots' }, /memory must be a size/],
  [{ runner: 'spork' }, /runner must be/],
  [{ wrokers: 2 }, /Unknown setting wrokers/],
  [{ optimize: ['everything'] }, /optimize takes/],
])('the setting %j is a usage error', async (settings, message) => {
  await expect(run({}, settings)).rejects.toThrow(message);
  await expect(run({}, settings)).rejects.toBeInstanceOf(UsageError);
});

test("what steps print carries the step's name, and neither that nor an error shows a secret", async () => {
  const logs: LogEntry[] = [];
  const settings = { workers: 1, onLog: (entry: LogEntry) => void logs.push(entry) };
  await chatty.run({ token: 'hunter2' }, settings);
  expect(logs).toHaveLength(6);
  expect(logs).toEqual(
    expect.arrayContaining([
      { step: 'first', level: 'info', message: 'saw 1' },
      { step: 'second', level: 'warn', message: 'called with [secret]' },
      { step: 'third', level: 'error', message: 'done' },
    ]),
  );
  const error = await chatty.run({ token: 'hunter2', fail: true }, settings).catch((thrown) => thrown);
  expect(error.message).toContain('refused 1 [secret]');
  expect([error.message, error.element, error.cause.message, error.cause.stack].join()).not.toContain('hunter2');
});
